import { Keyboard } from "lucide-react";
import { type ReactNode, useState } from "react";
import { Button } from "../ui/button.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { useShortcuts } from "../ui/shortcuts.ts";

const KEYS = {
  j: "Next item",
  k: "Previous item",
  o: "Open the item",
  i: "Back to the inbox",
  a: "Approve",
  c: "Keep this, and reject its copies",
  r: "Reject",
  p: "Publish",
  u: "Undo the last decision",
  x: "Tick the item, to decide on several",
  n: "Show new items",
  v: "View the original",
  "/": "Search",
};

export function ShortcutHelp(): ReactNode {
  const [open, setOpen] = useState(false);
  useShortcuts({ "?": () => setOpen(true) });
  return (
    <>
      <Button variant="quiet" icon={Keyboard} label="Keyboard shortcuts" shortcut="?" onClick={() => setOpen(true)} />
      {open && (
        <Dialog title="Keyboard shortcuts" onClose={() => setOpen(false)}>
          <ul className="columns narrow">
            {Object.entries(KEYS).map(([key, does]) => (
              <li key={key}>
                <kbd>{key}</kbd> {does}
              </li>
            ))}
          </ul>
        </Dialog>
      )}
    </>
  );
}
