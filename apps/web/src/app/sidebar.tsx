import {
  Activity,
  Ban,
  Funnel,
  History,
  Inbox,
  KeyRound,
  LogOut,
  type LucideIcon,
  Menu,
  Monitor,
  Moon,
  Rss,
  Shapes,
  Sun,
  Webhook,
} from "lucide-react";
import { type ReactNode, useState } from "react";
import { Link, useLocation } from "wouter";
import { type Session, signOut } from "../api/session.ts";
import { useStatus } from "../api/status.ts";
import { formatNumber } from "../format/numbers.ts";
import { Action } from "../ui/action.tsx";
import { Button } from "../ui/button.tsx";
import icon from "./icon.svg";
import { ShortcutHelp } from "./shortcut-help.tsx";
import { applyTheme, savedTheme, THEMES } from "./theme.ts";
import "./sidebar.css";

type Place = [href: string, label: string, icon: LucideIcon];

const COLLECTION: Place[] = [
  ["/", "Inbox", Inbox],
  ["/feeds", "Feeds", Rss],
  ["/rules", "Rules", Funnel],
  ["/entities", "Entities", Shapes],
  ["/backfills", "Backfills", History],
  ["/operations", "Operations", Activity],
];
const MANAGEMENT: Place[] = [
  ["/tokens", "Tokens", KeyRound],
  ["/webhooks", "Webhooks", Webhook],
  ["/takedowns", "Takedowns", Ban],
];
const THEME_ICONS = { system: Monitor, light: Sun, dark: Moon };

export function Sidebar({ session }: { session: Session }): ReactNode {
  const [open, setOpen] = useState(false);
  const [, section] = useLocation()[0].split("/");
  const current = section === "items" ? "/" : `/${section}`;
  const pending = useStatus().data?.statuses.pending ?? 0;
  const link = ([href, label, Icon]: Place): ReactNode => (
    <Link key={href} href={href} aria-current={href === current ? "page" : undefined} onClick={() => setOpen(false)}>
      <Icon /> {label} {href === "/" && pending > 0 && <span>{formatNumber(pending)}</span>}
    </Link>
  );
  return (
    <header className="sidebar" data-open={open}>
      <div className="sidebar-top">
        <Link className="wordmark" href="/">
          <img src={icon} alt="" width={28} height={28} /> Larder
        </Link>
        <Button variant="quiet" icon={Menu} label="Menu" aria-expanded={open} onClick={() => setOpen(!open)} />
      </div>
      <nav aria-label="Main">
        {COLLECTION.map(link)}
        {session.scopes.includes("manage") && [<p key="manage">Manage</p>, ...MANAGEMENT.map(link)]}
      </nav>
      <div className="sidebar-foot">
        <span className="one-line soft small" title="Tenant">
          {session.tenant.name}
        </span>
        <ShortcutHelp />
        <ThemeButton />
        <Action variant="quiet" icon={LogOut} label="Sign out" run={signOut} />
      </div>
    </header>
  );
}

function ThemeButton(): ReactNode {
  const [theme, setTheme] = useState(savedTheme);
  const next = THEMES[THEMES.indexOf(theme) + 1] ?? THEMES[0];
  function change(): void {
    applyTheme(next);
    setTheme(next);
  }
  return <Button variant="quiet" icon={THEME_ICONS[theme]} label={`Theme: ${theme}`} onClick={change} />;
}
