import type { Command } from "commander";
import { parseOcrLanguages } from "../../shared/base/config/sections/parsing.ts";
import { integer } from "../../shared/base/config/setting.ts";
import type { ConfigRequest } from "../../shared/platform/db/json/run-config.ts";
import { parsedBy, UsageError } from "./arguments.ts";
import type { SelectorOptions } from "./selector-options.ts";
import { selectorsIn, withSelectorOptions } from "./selector-options.ts";

export interface RunOptions extends SelectorOptions {
  ruleBased?: boolean;
  ocrLanguages?: string[];
  model?: string;
  prompt?: string;
  promptVersion?: number;
  temperature?: number;
  embeddingModel?: string;
  wait: boolean;
  json?: boolean;
}

function temperature(text: string): number {
  if (/^\d*\.?\d+$/.test(text) && Number(text) <= 2) return Number(text);
  throw new Error("expected a number from 0 to 2");
}

/** The options of every command that opens runs. */
export function withRunOptions(command: Command): Command {
  return withSelectorOptions(command)
    .option("--rule-based", "use the built-in extractor alone")
    .option("--model <name>", "the model, instead of LARDER_MODEL")
    .option("--prompt <name>", "one of the tenant's prompts")
    .option("--prompt-version <n>", "its version, instead of the newest", parsedBy(integer(1)))
    .option("--temperature <n>", "from 0, the default, to 2", parsedBy(temperature))
    .option("--embedding-model <name>", "also embed the text")
    .option("--ocr-languages <codes>", "what OCR reads, such as deu,eng", parsedBy(parseOcrLanguages))
    .option("--no-wait", "return at once")
    .option("--json", "print JSON");
}

/** Undefined when no option asks for anything. */
export function configOf(options: RunOptions): ConfigRequest | undefined {
  const { model, prompt, promptVersion, temperature, embeddingModel, ocrLanguages } = options;
  const forModel = { model, prompt, prompt_version: promptVersion, temperature };
  const usesModel = Object.values(forModel).some((value) => value !== undefined);
  if (usesModel && options.ruleBased) throw new UsageError("--rule-based takes no model, prompt or temperature.");
  const extractor_type = usesModel ? "model" : options.ruleBased ? "rule_based" : undefined;
  const config = {
    extractor_type,
    ...forModel,
    embedding_model: embeddingModel,
    ocr_languages: ocrLanguages,
    ...selectorsIn(options),
  } as const;
  return Object.values(config).some((value) => value !== undefined) ? config : undefined;
}
