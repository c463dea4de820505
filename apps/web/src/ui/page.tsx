import { ArrowLeft } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import "./page.css";

interface PageProps {
  title: string;
  lead?: ReactNode;
  back?: { href: string; label: string };
  actions?: ReactNode;
  children: ReactNode;
}

export function Page({ title, lead, back, actions, children }: PageProps): ReactNode {
  return (
    <div className="page">
      <title>{`${title} · Larder`}</title>
      <header className="page-header">
        {back && (
          <Link className="page-back" href={back.href}>
            <ArrowLeft /> {back.label}
          </Link>
        )}
        <div className="page-heading">
          <h1 dir="auto">{title}</h1>
          {lead && <div className="soft">{lead}</div>}
        </div>
        {actions && <div className="cluster">{actions}</div>}
      </header>
      {children}
    </div>
  );
}

export function Section(props: { title: string; actions?: ReactNode; children: ReactNode }): ReactNode {
  return (
    <section className="section">
      <div className="cluster apart">
        <h2>{props.title}</h2>
        {props.actions && <div className="cluster">{props.actions}</div>}
      </div>
      {props.children}
    </section>
  );
}

export interface Tab {
  href: string;
  label: string;
  current: boolean;
  count?: string | undefined;
}

export function Tabs({ label, tabs }: { label: string; tabs: Tab[] }): ReactNode {
  return (
    <nav className="tabs" aria-label={label}>
      {tabs.map((tab) => (
        <Link key={tab.label} href={tab.href} aria-current={tab.current ? "page" : undefined}>
          {tab.label} {tab.count && <span>{tab.count}</span>}
        </Link>
      ))}
    </nav>
  );
}
