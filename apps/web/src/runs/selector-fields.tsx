import type { ReactNode } from "react";
import type { SelectorConfig } from "../../../../shared/platform/db/json/run-config.ts";
import { linesOf } from "../format/words.ts";
import { Input, TextArea, textIn } from "../ui/form.tsx";

export function SelectorFields({ of }: { of?: SelectorConfig | undefined }): ReactNode {
  return (
    <details open={Boolean(of?.content_selector || of?.drop_selectors?.length)}>
      <summary>Choose the main text</summary>
      <div className="stack">
        <Input
          label="Content selector"
          name="content_selector"
          defaultValue={of?.content_selector ?? ""}
          placeholder="article .body"
          hint="CSS for the main text of a web page."
        />
        <TextArea
          label="Leave out"
          name="drop_selectors"
          rows={2}
          defaultValue={of?.drop_selectors?.join("\n")}
          hint="CSS selectors, one a line."
        />
      </div>
    </details>
  );
}

/** A field that is left empty gives `unset`. */
export function selectorsIn(form: FormData, unset?: null): SelectorConfig {
  const dropped = linesOf(textIn(form, "drop_selectors"));
  return {
    content_selector: textIn(form, "content_selector") || unset,
    drop_selectors: dropped.length > 0 ? dropped : unset,
  };
}
