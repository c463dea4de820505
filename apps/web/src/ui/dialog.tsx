import { useMutation } from "@tanstack/react-query";
import { X } from "lucide-react";
import { type ReactNode, useId, useLayoutEffect, useRef } from "react";
import { createPortal } from "react-dom";
import { refresh } from "../api/queries.ts";
import { Button } from "./button.tsx";
import { Notice } from "./notice.tsx";
import "./dialog.css";

interface DialogProps {
  title: string;
  onClose(): void;
  children: ReactNode;
}

/** Open for as long as it is rendered. The browser traps the focus, and gives it back. */
export function Dialog({ title, onClose, children }: DialogProps): ReactNode {
  const ref = useRef<HTMLDialogElement>(null);
  const heading = useId();
  useLayoutEffect(() => {
    const dialog = ref.current;
    dialog?.showModal();
    dialog?.querySelector<HTMLElement>("input, textarea, select")?.focus();
    return () => dialog?.close();
  }, []);
  return createPortal(
    <dialog ref={ref} className="dialog" aria-labelledby={heading} onCancel={onClose}>
      <div className="cluster apart">
        <h2 id={heading}>{title}</h2>
        <Button variant="quiet" icon={X} label="Close" onClick={onClose} />
      </div>
      {children}
    </dialog>,
    document.body,
  );
}

interface FormDialogProps extends DialogProps {
  verb: string;
  /** If it fails, the reason is shown and what was typed stays. */
  onSubmit(form: FormData): Promise<unknown>;
  secondary?: ReactNode;
}

export function FormDialog({ verb, onSubmit, secondary, children, ...dialog }: FormDialogProps): ReactNode {
  const submit = useMutation({ mutationFn: onSubmit, onSuccess: dialog.onClose, onSettled: () => void refresh() });
  return (
    <Dialog {...dialog}>
      <form
        className="stack"
        onSubmit={(event) => {
          event.preventDefault();
          submit.mutate(new FormData(event.currentTarget));
        }}
      >
        {children}
        {submit.error && <Notice tone="bad">{submit.error.message}</Notice>}
        <div className="dialog-actions">
          {secondary}
          <Button onClick={dialog.onClose}>Cancel</Button>
          <Button type="submit" variant="primary" busy={submit.isPending}>
            {verb}
          </Button>
        </div>
      </form>
    </Dialog>
  );
}
