import { z } from "zod";
import { OCR_LANGUAGE } from "../../../base/config/sections/parsing.ts";

const name = z.string().trim().min(1).max(200);
const recorded = z.unknown().optional().describe("Ignored, so that a run's own config can be sent back.");

const selector = z.string().trim().min(1).max(1000);

/** The user's last word on a web page's main text. A feed, a host and a run can each have them. */
export const selectorFields = {
  content_selector: selector.describe("CSS for the main text of a web page. Every match is kept."),
  drop_selectors: z.array(selector).max(50).describe("CSS for what to leave out of a web page's text."),
};
export type SelectorConfig = {
  content_selector?: string | null | undefined;
  drop_selectors?: string[] | null | undefined;
};

export const ocrLanguages = z
  .array(z.string().regex(OCR_LANGUAGE, "expected one of Tesseract's codes, such as deu or chi_sim"))
  .min(1)
  .max(10)
  .describe("The languages that OCR reads, in place of LARDER_OCR_LANGUAGES.");

/** What a caller may ask of a run. Whatever is left out follows the server's settings. */
export const configRequest = z.strictObject({
  extractor_type: z.enum(["rule_based", "model", "llm"]).optional().describe("`llm` is another name for `model`."),
  model: name.nullish(),
  prompt: name.nullish(),
  prompt_version: z
    .union([z.int32().min(1), z.string().regex(/^v?[1-9]\d{0,8}$/, "expected a version number, such as 2")])
    .nullish()
    .describe("The newest unless given."),
  temperature: z.number().min(0).max(2).nullish(),
  embedding_model: name.nullish().describe("Null for no embedding."),
  content_selector: selectorFields.content_selector.nullish().describe("Null for none; unset, the feed's or host's."),
  drop_selectors: selectorFields.drop_selectors.nullish().describe("Null for none; unset, the feed's or host's."),
  ocr_languages: ocrLanguages.nullish(),
  extractor_version: recorded,
  schema_version: recorded,
  model_version: recorded,
  sent: recorded,
});
export type ConfigRequest = z.infer<typeof configRequest>;

/** Everything that decides a run's result, as recorded on the run. */
export type RunConfig = SelectorConfig & {
  extractor_type: "rule_based" | "model";
  extractor_version: string;
  schema_version: number;
  model?: string;
  /** As the server named it in its answer. */
  model_version?: string | null;
  prompt?: string;
  prompt_version?: number;
  /** Null once the server has refused to take one. */
  temperature?: number | null;
  embedding_model?: string;
  /** Only where the request for the run named them. Those that were used are in the run's metadata. */
  ocr_languages?: string[];
  /** The optional parameters that the server really took. */
  sent?: object;
};
