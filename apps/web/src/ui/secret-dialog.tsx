import { Check, Copy } from "lucide-react";
import { type ReactNode, useRef, useState } from "react";
import { Button } from "./button.tsx";
import { Dialog } from "./dialog.tsx";
import { Input } from "./form.tsx";

interface SecretProps {
  title: string;
  label: string;
  secret: string;
  hint: string;
  onClose(): void;
}

export function SecretDialog({ title, label, secret, hint, onClose }: SecretProps): ReactNode {
  const field = useRef<HTMLInputElement>(null);
  const [copied, setCopied] = useState(false);
  function copy(): void {
    // Over plain http there is no clipboard to write to, so the text is at least selected.
    field.current?.select();
    navigator.clipboard?.writeText(secret).then(
      () => setCopied(true),
      () => setCopied(false),
    );
  }
  return (
    <Dialog title={title} onClose={onClose}>
      <div className="stack">
        <Input ref={field} {...{ label, hint }} readOnly value={secret} onFocus={(event) => event.target.select()} />
        <div className="dialog-actions">
          <Button icon={copied ? Check : Copy} onClick={copy}>
            {copied ? "Copied" : "Copy"}
          </Button>
          <Button variant="primary" onClick={onClose}>
            Done
          </Button>
        </div>
      </div>
    </Dialog>
  );
}
