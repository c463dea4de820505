import { marked } from "marked";
import { htmlToText } from "../html/extract-html.ts";
import { type Findings, type Input, limitExceeded } from "../input.ts";
import { openingHeading, typedDate } from "../prose/properties.ts";
import { decoded } from "./decoded.ts";

const FRONT_MATTER = /^\s*---[ \t]*\n([\s\S]{0,20000}?)\n(?:---|\.\.\.)[ \t]*(?:\n|$)/;

/** Goes through HTML, so that the result is as inert as a web page's: no raw tags, images or script links. */
export async function readMarkdown(input: Input): Promise<Findings> {
  const source = (await decoded(input)).replace(/\r\n?/g, "\n").replaceAll("\xa0", " ");
  const [block = "", yaml = ""] = FRONT_MATTER.exec(source) ?? [];
  const front = block ? await readFrontMatter(yaml) : undefined;
  const html = markdownToHtml(front ? source.slice(block.length) : source);
  const { text, markdown } = htmlToText(html);
  const heading = /<h1[\s>][\s\S]{0,2000}?<\/h1>/.exec(html.slice(0, 20_000))?.[0];
  return {
    title: textOf(front?.title) ?? (heading ? htmlToText(heading).text : openingHeading(text)),
    author: textOf(front?.author ?? front?.authors),
    published_at: typedDate(front?.date),
    language: textOf(front?.lang ?? front?.language),
    text,
    markdown,
    metadata: front ? { front_matter: front } : {},
  };
}

export function markdownToHtml(source: string): string {
  try {
    return marked.parse(source, { async: false });
  } catch (error) {
    if (error instanceof RangeError) throw limitExceeded("The Markdown nests thousands of levels deep");
    throw error;
  }
}

/** Undefined when the block is no YAML mapping: then it is ordinary text between two rules. */
async function readFrontMatter(yaml: string): Promise<Record<string, unknown> | undefined> {
  const { parse } = await import("yaml");
  try {
    // The copy through JSON refuses an alias that contains itself.
    const value = JSON.parse(JSON.stringify(parse(yaml, { logLevel: "error", uniqueKeys: false })));
    return value && typeof value === "object" && !Array.isArray(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

function textOf(value: unknown): string | undefined {
  if (Array.isArray(value)) return value.flatMap((each) => textOf(each) ?? []).join(", ") || undefined;
  if (value && typeof value === "object") return "name" in value ? textOf(value.name) : undefined;
  return typeof value === "string" || typeof value === "number" ? String(value) || undefined : undefined;
}
