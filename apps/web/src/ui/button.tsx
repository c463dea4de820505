import { LoaderCircle, type LucideIcon } from "lucide-react";
import type { ComponentProps, ReactNode } from "react";
import "./button.css";

export interface ButtonProps extends ComponentProps<"button"> {
  variant?: "primary" | "plain" | "quiet" | "danger";
  icon?: LucideIcon;
  busy?: boolean;
  shortcut?: string;
  /** Names a button that shows only its icon. */
  label?: string;
}

export function Button(props: ButtonProps): ReactNode {
  const { variant = "plain", icon: Icon, busy, shortcut, label, children, onClick, ...rest } = props;
  return (
    <button
      type="button"
      className={`button ${variant}${children ? "" : " icon-only"}`}
      aria-label={label}
      title={label}
      aria-keyshortcuts={shortcut}
      // Not `disabled`, which would take the keyboard's focus away.
      aria-disabled={busy || undefined}
      onClick={busy ? (event) => event.preventDefault() : onClick}
      {...rest}
    >
      {busy ? <LoaderCircle className="spinning" /> : Icon && <Icon />}
      {children}
      {shortcut && children && <kbd aria-hidden>{shortcut}</kbd>}
    </button>
  );
}
