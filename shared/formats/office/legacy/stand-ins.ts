// anydoc drops superscripts and subscripts, so that 10 to the 6th reads 106. To carry them through it, each shifted
// character is replaced, in a copy of the file, by one that the document does not use, and put back afterwards.
import type { Document } from "@firecrawl/anydoc-wasm";
import { escapeHtml } from "../markup.ts";
import { htmlOf } from "./anydoc.ts";

/** A raised or lowered character, where it lies in one of the file's streams. */
export interface Shifted {
  stream: Buffer;
  at: number;
  width: 1 | 2;
  tag: "sup" | "sub";
}

/** What a look at a file's records finds that anydoc does not report. */
export interface Survey {
  shifted: Shifted[];
  skipped: string[];
  sheets?: { name: string; isHidden: boolean }[];
}

/** Latin-1 letters, which fit in one byte and mean the same in two. */
const CANDIDATES = Array.from({ length: 64 }, (_, index) => String.fromCharCode(0xc0 + index));

/**
 * `convertAgain` reads the streams as they are by then, and `restore` turns the stand-ins in its HTML into tags.
 * Undefined if that would change anything else in the text.
 */
export function withStandIns(
  document: Document,
  shifted: Shifted[],
  convertAgain: () => Document,
): { document: Document; restore(html: string): string } | undefined {
  if (shifted.length === 0) return { document, restore: String };
  const html = htmlOf(document);
  const free = CANDIDATES.filter((character) => !html.includes(character));
  const standIns = new Map<string, string>();
  for (const { stream, at, width, tag } of shifted) {
    const code = at + width <= stream.length ? stream.readUIntLE(at, width) : 0;
    // Control characters mark notes and fields, and the meaning of a high byte depends on the code page.
    if (code <= 0x20 || (width === 1 && code > 0x7e) || (code >= 0xd800 && code < 0xe000)) continue;
    const markup = `<${tag}>${escapeHtml(String.fromCharCode(code))}</${tag}>`;
    const standIn = standIns.get(markup) ?? free.pop();
    if (!standIn) return undefined;
    standIns.set(markup, standIn);
    stream.writeUIntLE(standIn.charCodeAt(0), at, width);
  }
  const markups = new Map([...standIns].map(([markup, standIn]) => [standIn, markup]));
  const restore = (text: string): string => text.replace(/[\xc0-\xff]/g, (each) => markups.get(each) ?? each);
  const marked = convertAgain();
  return restore(htmlOf(marked)).replace(/<\/?su[bp]>/g, "") === html ? { document: marked, restore } : undefined;
}

/** The characters from `start` to `end` of a stream. */
export function shiftedIn(stream: Buffer, start: number, end: number, width: 1 | 2, tag: Shifted["tag"]): Shifted[] {
  const length = Math.max(0, Math.floor((Math.min(end, stream.length) - start) / width));
  return Array.from({ length }, (_, index) => ({ stream, at: start + index * width, width, tag }));
}
