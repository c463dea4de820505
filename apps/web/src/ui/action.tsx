import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Scope } from "../../../../shared/platform/db/vocabulary.ts";
import { refresh } from "../api/queries.ts";
import { useCan } from "../api/session.ts";
import { Button, type ButtonProps } from "./button.tsx";
import { FormDialog } from "./dialog.tsx";
import { toast, toastError } from "./toasts.tsx";

interface ActionProps<T> extends ButtonProps {
  run(): Promise<T>;
  done?: string | ((result: T) => string);
  /** Without this right the button is not shown. */
  needs?: Scope | "admin";
  confirm?: { title: string; text: string; verb: string };
}

/** A button that changes something, says how that went, and brings the page up to date. */
export function Action<T>({ run, done, needs, confirm, ...button }: ActionProps<T>): ReactNode {
  const [asking, setAsking] = useState(false);
  async function perform(): Promise<void> {
    const result = await run();
    if (done) toast(typeof done === "string" ? done : done(result));
  }
  const mutation = useMutation({ mutationFn: perform, onError: toastError, onSettled: refresh });
  if (!useCan(needs)) return null;
  return (
    <>
      <Button {...button} busy={mutation.isPending} onClick={() => (confirm ? setAsking(true) : mutation.mutate())} />
      {asking && confirm && (
        <FormDialog title={confirm.title} verb={confirm.verb} onSubmit={perform} onClose={() => setAsking(false)}>
          <p>{confirm.text}</p>
        </FormDialog>
      )}
    </>
  );
}

interface OpenerProps extends ButtonProps {
  needs?: Scope | "admin";
  dialog(close: () => void): ReactNode;
}

/** A button that opens a dialog. */
export function Opener({ needs, dialog, ...button }: OpenerProps): ReactNode {
  const [open, setOpen] = useState(false);
  if (!useCan(needs)) return null;
  return (
    <>
      <Button {...button} onClick={() => setOpen(true)} />
      {open && dialog(() => setOpen(false))}
    </>
  );
}
