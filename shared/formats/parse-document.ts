import { LarderError } from "../base/errors/larder-error.ts";
import { isText } from "../base/mime/types.ts";
import { storableJson } from "../base/text/storable.ts";
import type { Completeness } from "../platform/db/vocabulary.ts";
import { withCurrentType } from "./current-type.ts";
import type { ParsedDocument } from "./document.ts";
import { describeInnerFiles } from "./inner-files.ts";
import { type Findings, type Input, isMachineFault, startOf } from "./input.ts";
import { cutText, joinPages } from "./pages.ts";
import { findKeywords } from "./prose/keywords.ts";
import { detectLanguage, primarySubtag } from "./prose/language.ts";
import { normaliseLine, normaliseText } from "./prose/normalise.ts";
import { summarise } from "./prose/summary.ts";
import { readerFor } from "./readers.ts";

/** About ten long novels. Every later step holds the text whole. */
const MAX_TEXT_LENGTH = 10_000_000;

/** Reads any file into one shape. Text is normalised here and nowhere else, before page offsets are taken. */
export async function parseDocument(input: Input): Promise<ParsedDocument> {
  const found = await read(await withCurrentType(input));
  const inner = await describeInnerFiles(input, found.files ?? []);
  const skipped = [...(found.skipped ?? []), ...inner.skipped];
  if (input.truncated) skipped.push("Only the start of the file was kept, so the rest was not read.");
  const whole = found.pageTexts
    ? joinPages(found.pageTexts.map(normaliseText))
    : { text: normaliseText(found.text ?? ""), pages: [] };
  const isCut = whole.text.length > MAX_TEXT_LENGTH;
  const { text, pages } = cutText(whole, MAX_TEXT_LENGTH);
  if (isCut) skipped.push(`The text was cut at ${MAX_TEXT_LENGTH.toLocaleString("en")} characters.`);
  const completeness = completenessOf(found, text, skipped);
  if (completeness === "empty" && skipped.length === 0) skipped.push("The file has no text.");

  const title = normaliseLine(found.title);
  const language = primarySubtag(found.language) ?? (await detectLanguage(text));
  const keywords = findKeywords(text, title, language);
  return {
    title,
    author: normaliseLine(found.author),
    published_at: found.published_at ?? null,
    language,
    lead_image_url: storableJson(found.lead_image_url ?? null),
    text,
    markdown: found.markdown && !isCut ? normaliseText(found.markdown) : null,
    pages,
    metadata: storableJson({ ...found.metadata, ...inner.metadata }),
    completeness,
    skipped: storableJson(skipped),
    summary: normaliseLine(found.summary) ?? summarise(text, title, keywords),
    keywords,
  };
}

async function read(input: Input): Promise<Findings> {
  const isAllText = isText(input.mime) && input.mime !== "text/html";
  if (!isAllText || (await input.size()) <= MAX_TEXT_LENGTH) return readWhole(input);
  // The rest would be cut anyway, and a huge table could exhaust the memory before then.
  const found = await readWhole(await startOf(input, MAX_TEXT_LENGTH));
  const note = `Only the first ${MAX_TEXT_LENGTH.toLocaleString("en")} bytes were read.`;
  return { ...found, skipped: [...(found.skipped ?? []), note] };
}

async function readWhole(input: Input): Promise<Findings> {
  const reader = await readerFor(input.mime);
  if (!reader) return { completeness: "metadata_only", skipped: [`Larder has no reader for ${input.mime}.`] };
  try {
    return await reader(input);
  } catch (error) {
    // A sample that ends before the file's index is not a damaged file.
    const isDamage = error instanceof LarderError ? error.code === "UNREADABLE" : !isMachineFault(error);
    if (input.truncated && isDamage) return { skipped: ["This format cannot be read from its start alone."] };
    throw error;
  }
}

function completenessOf(found: Findings, text: string, skipped: string[]): Completeness {
  if (found.completeness === "metadata_only") return "metadata_only";
  // A file has no text only if all of it was read. A reader that knows why it has none says "empty" itself.
  if (!text && skipped.length <= (found.completeness === "empty" ? (found.skipped?.length ?? 0) : 0)) return "empty";
  return skipped.length > 0 ? "partial" : "complete";
}
