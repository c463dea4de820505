import type { ReactNode } from "react";
import "./facts.css";

type Named = Record<string, ReactNode>;

function known(facts: Named): [string, ReactNode][] {
  return Object.entries(facts).filter(([, value]) => value || value === 0);
}

/** Names and values. A fact without a value is left out. */
export function Facts({ of }: { of: Named }): ReactNode {
  return (
    <dl className="facts">
      {known(of).map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

/** A row of headline figures. */
export function Figures({ of }: { of: Named }): ReactNode {
  return (
    <dl className="figures card">
      {known(of).map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
