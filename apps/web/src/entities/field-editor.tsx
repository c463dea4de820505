import type { ReactNode } from "react";
import { humanize, linesOf } from "../format/words.ts";
import { FormDialog } from "../ui/dialog.tsx";
import { Input, TextArea, textIn } from "../ui/form.tsx";
import { toast } from "../ui/toasts.tsx";

export interface FieldSchema {
  type?: string;
  items?: FieldSchema;
}

interface FieldEditorProps {
  name: string;
  value: unknown;
  schema: FieldSchema | undefined;
  onSave(value: unknown, reason: string | undefined): Promise<unknown>;
  onClose(): void;
}

type Kind = "text" | "lines" | "json";

const HINTS: Record<Kind, string> = {
  text: "Leave it empty to say that there is none.",
  lines: "One a line.",
  json: "As JSON: a number, true or false, a list or an object.",
};
const LONG_TEXT = 70;

export function FieldEditor({ name, value, schema, onSave, onClose }: FieldEditorProps): ReactNode {
  const kind = kindOf(value, schema);
  const text = toText(value, kind);
  const isLong = kind === "lines" || text.length > LONG_TEXT || text.includes("\n") || /summary|description/.test(name);
  const hint = name.endsWith("_at") ? `A date such as 2026-03-05. ${HINTS.text}` : HINTS[kind];
  const control = { label: humanize(name), name: "value", defaultValue: text, hint, dir: "auto" };
  async function save(form: FormData): Promise<void> {
    if (textIn(form, "value") === text) return;
    await onSave(fromText(textIn(form, "value"), kind), textIn(form, "reason") || undefined);
    toast("Correction recorded");
  }
  return (
    <FormDialog title={`Correct “${humanize(name)}”`} verb="Save correction" onSubmit={save} onClose={onClose}>
      {isLong ? <TextArea {...control} rows={6} /> : <Input {...control} />}
      <Input label="Reason" name="reason" hint="Optional. A correction outlives every later run and capture." />
    </FormDialog>
  );
}

function kindOf(value: unknown, schema: FieldSchema | undefined): Kind {
  if (schema?.type) return schema.type === "string" ? "text" : schema.items?.type === "string" ? "lines" : "json";
  if (Array.isArray(value) && value.every((member) => typeof member === "string")) return "lines";
  return typeof (value ?? "") === "string" ? "text" : "json";
}

function toText(value: unknown, kind: Kind): string {
  if (value === null || value === undefined) return "";
  return kind === "json" ? JSON.stringify(value, null, 2) : [value].flat().join("\n");
}

function fromText(text: string, kind: Kind): unknown {
  if (kind === "lines") return [...new Set(linesOf(text))];
  if (text === "" || kind === "text") return text || null;
  try {
    return JSON.parse(text);
  } catch {
    throw new Error('That is not JSON. Write a number as 12.5, and put text in "double quotes".');
  }
}
