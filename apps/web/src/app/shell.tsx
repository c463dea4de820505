import { type ReactNode, useEffect, useRef } from "react";
import { useLocation } from "wouter";
import { DropTarget } from "../add/drop-target.tsx";
import type { Session } from "../api/session.ts";
import { useStatus } from "../api/status.ts";
import { Notice } from "../ui/notice.tsx";
import { Toasts } from "../ui/toasts.tsx";
import { CrashGuard } from "./crash-guard.tsx";
import { Sidebar } from "./sidebar.tsx";
import "./shell.css";

export function Shell({ session, children }: { session: Session; children: ReactNode }): ReactNode {
  const main = useRef<HTMLElement>(null);
  const place = useLocation()[0].split("/").slice(0, 3).join("/");
  const status = useStatus();
  // A new page starts at its top, for the eye and for the keyboard. The inbox returns to its selected row.
  useEffect(() => {
    if (place === "/" && main.current?.contains(document.activeElement)) return;
    scrollTo(0, 0);
    main.current?.focus({ preventScroll: true });
  }, [place]);
  return (
    <div className="shell">
      <a className="skip-link button" href="#main">
        Skip to content
      </a>
      <Sidebar session={session} />
      <main id="main" ref={main} tabIndex={-1} className="stack">
        {status.isRefetchError && <Notice tone="warn">Larder is not answering. This page may be out of date.</Notice>}
        <CrashGuard key={place}>{children}</CrashGuard>
      </main>
      {session.scopes.includes("ingest") && <DropTarget />}
      <Toasts />
    </div>
  );
}
