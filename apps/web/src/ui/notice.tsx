import { CircleAlert, CircleCheck, Info, type LucideIcon, TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";
import "./notice.css";

export type Tone = "plain" | "good" | "warn" | "bad";

const ICONS: Record<Tone, LucideIcon> = { plain: Info, good: CircleCheck, warn: TriangleAlert, bad: CircleAlert };

interface Toned {
  tone?: Tone;
  children: ReactNode;
}

export function Notice({ tone = "plain", action, children }: Toned & { action?: ReactNode }): ReactNode {
  const Icon = ICONS[tone];
  return (
    <div className={`notice tone-${tone}`} role={tone === "bad" ? "alert" : undefined}>
      <Icon />
      <div className="notice-text">{children}</div>
      {action}
    </div>
  );
}

export function Badge({ tone = "plain", children }: Toned): ReactNode {
  return <span className={`badge tone-${tone}`}>{children}</span>;
}

export function Meter({ label, value, max }: { label: string; value: number; max: number }): ReactNode {
  return <progress className="meter" aria-label={label} value={value} max={Math.max(1, max)} />;
}
