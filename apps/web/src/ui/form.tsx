import { type ComponentProps, type ReactNode, useId } from "react";
import "./form.css";

interface Labelled {
  label: string;
  hint?: string;
}

interface FieldProps extends Labelled {
  children(control: { id: string; className: string; "aria-describedby": string | undefined }): ReactNode;
}

function Field({ label, hint, children }: FieldProps): ReactNode {
  const id = useId();
  const hintId = hint ? `${id}-hint` : undefined;
  return (
    <div className="form-field">
      <label htmlFor={id}>{label}</label>
      {children({ id, className: "control", "aria-describedby": hintId })}
      {hint && <p id={hintId}>{hint}</p>}
    </div>
  );
}

export function Input({ label, hint, ...rest }: Labelled & ComponentProps<"input">): ReactNode {
  return <Field {...{ label, hint }}>{(control) => <input autoComplete="off" {...control} {...rest} />}</Field>;
}

export function TextArea({ label, hint, ...rest }: Labelled & ComponentProps<"textarea">): ReactNode {
  return <Field {...{ label, hint }}>{(control) => <textarea rows={3} {...control} {...rest} />}</Field>;
}

export function Select({ label, hint, ...rest }: Labelled & ComponentProps<"select">): ReactNode {
  return <Field {...{ label, hint }}>{(control) => <select {...control} {...rest} />}</Field>;
}

export function Checkbox({ label, hint, ...rest }: Labelled & ComponentProps<"input">): ReactNode {
  return (
    <label className="checkbox">
      <input type="checkbox" {...rest} />
      <span>
        {label} {hint && <span className="soft">{hint}</span>}
      </span>
    </label>
  );
}

export function Options({ of }: { of: Record<string, string> }): ReactNode {
  return Object.entries(of).map(([value, label]) => (
    <option key={value} value={value}>
      {label}
    </option>
  ));
}

export function textIn(form: FormData, name: string): string {
  return String(form.get(name) ?? "").trim();
}
