import type { ReactNode } from "react";
import { Input } from "../ui/form.tsx";

export const CONDITION_LABELS = {
  tag: "Tag",
  host: "Host",
  mime: "Type",
  language: "Language",
  published_since: "Published from",
  published_until: "Published before",
  since: "Added from",
  until: "Added before",
};
type Name = keyof typeof CONDITION_LABELS;
export const CONDITION_NAMES = Object.keys(CONDITION_LABELS) as Name[];

const EXAMPLES: Partial<Record<Name, string>> = {
  tag: "Any",
  host: "example.com",
  mime: "application/pdf",
  language: "de",
};

/** The filters that the inbox and a rule share. */
export function ConditionFields({ values }: { values: Partial<Record<Name, string>> }): ReactNode {
  return (
    <div className="columns narrow">
      {CONDITION_NAMES.map((name) => (
        <Input
          key={name}
          label={CONDITION_LABELS[name]}
          name={name}
          // A date input would drop a time of day that was given through the API.
          type={EXAMPLES[name] || values[name]?.includes("T") ? "text" : "date"}
          placeholder={EXAMPLES[name]}
          defaultValue={values[name]}
        />
      ))}
    </div>
  );
}
