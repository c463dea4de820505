import { type ReactNode, useState } from "react";
import type { ConfigRequest } from "../../../../shared/platform/db/json/run-config.ts";
import { useList } from "../api/queries.ts";
import { Input, Options, Select, textIn } from "../ui/form.tsx";
import { SelectorFields, selectorsIn } from "./selector-fields.tsx";

export function ConfigFields(): ReactNode {
  const [extractor, setExtractor] = useState("");
  const prompts = useList("/prompts", { enabled: extractor === "model" }).data ?? [];
  return (
    <>
      <Select label="Interpret with" name="extractor_type" onChange={({ target }) => setExtractor(target.value)}>
        <Options of={{ "": "What new items get", rule_based: "Built-in rules", model: "A model" }} />
      </Select>
      {extractor === "model" && (
        <div className="columns narrow">
          <Input label="Model" name="model" placeholder="As in LARDER_MODEL" />
          <Select label="Prompt" name="prompt">
            <Options
              of={{
                "": "The default",
                ...Object.fromEntries(prompts.map(({ name, version }) => [name, `${name} v${version}`])),
              }}
            />
          </Select>
        </div>
      )}
      <SelectorFields />
    </>
  );
}

export function configIn(form: FormData): ConfigRequest {
  const named = ["extractor_type", "model", "prompt"].map((name) => [name, textIn(form, name) || undefined]);
  return { ...Object.fromEntries(named), ...selectorsIn(form) };
}
