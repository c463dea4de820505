// The model reads a document's Markdown, but its quotes are found in the stored plain text.
import type { Span } from "./chunks.ts";

const PICTURE = /(?<!\\)!\[(?:\\.|[^\]\\\n])*\]\([^\s)]*\)\n{0,2}/g;
const LINK = /(?<!\\)\[((?:\\.|[^[\]\\\n])*)\]\([^\s)]*\)/g;
const TABLE_RULE = /^\|(?: ?:?-+:? ?\|)+$/;

/** Without pictures and the targets of links, which cost many tokens and cannot be quoted from the text. */
export function forReading(markdown: string): string {
  return markdown.replace(PICTURE, "").replace(LINK, "$1");
}

/** A quote from the Markdown, as the plain text has it. */
export function withoutMarkup(quote: string): string {
  return forReading(quote)
    .replace(/^ *(?:> ?)*(?:#{1,6} |- |`{3}.*|\|(?: ?:?-+:? ?\|)+$)?/gm, "")
    .replace(/\\(.)|[*`|]/g, "$1");
}

/** A chunk as the model gets it. One that starts inside a table has that table's header put before it. */
export function shownChunk(markdown: string, { start, end }: Span): string {
  const chunk = markdown.slice(start, end);
  if (!chunk.startsWith("|") || markdown[start - 1] !== "\n") return chunk;
  const tableStart = markdown.lastIndexOf("\n\n", start) + 1;
  const [header = "", rule = ""] = markdown.slice(tableStart, start).trimStart().split("\n", 2);
  return TABLE_RULE.test(rule) && header.length < chunk.length ? `${header}\n${rule}\n${chunk}` : chunk;
}

/**
 * Makes the function that gives the whole lines of the text that a stretch of the Markdown stands for. The two have the
 * same letters in the same order, but for the language of a code block, so counting letters finds the place.
 */
export function textSpans(markdown: string, text: string): (chunk: Span) => Span {
  const lettersIn = (source: string): number => source.replace(/^ *`{3,}.*$/gm, "").replace(/\P{L}+/gu, "").length;
  const scale = lettersIn(text) / lettersIn(markdown);
  const lines = text.split("\n");
  // For each line, where it starts and how many letters come before it.
  const [starts, before] = [[0], [0]];
  for (const line of lines) {
    starts.push((starts.at(-1) ?? 0) + line.length + 1);
    before.push((before.at(-1) ?? 0) + lettersIn(line));
  }
  let known = { at: 0, letters: 0 };
  const lettersBefore = (at: number): number => {
    if (at < known.at) known = { at: 0, letters: 0 };
    known = { at, letters: known.letters + lettersIn(markdown.slice(known.at, at)) };
    return known.letters * scale;
  };
  return ({ start, end }) => {
    const [from, to] = [lettersBefore(start), lettersBefore(end)];
    // Lines without letters, such as rows of figures, may belong to either side, so they count for both.
    const first = Math.max(0, before.findIndex((count) => count >= from) - (before.includes(from) ? 0 : 1));
    const next = before.findIndex((count) => count > to);
    const last = next < 0 ? lines.length : before[next - 1] === to ? next - 1 : next;
    return { start: starts[first] ?? 0, end: Math.min(text.length, starts[last] ?? text.length) };
  };
}
