import { tokensOfChar } from "./tokens.ts";

/** A stretch of the text in UTF-16 offsets; `end` is exclusive. */
export interface Span {
  start: number;
  end: number;
}

const SHORTEST_CHUNK = 100;
const BREAKS = [["\n\n"], ["\n"], [". ", "。", "? ", "! "], [" "]];

/** Covers the text, with no gap, in chunks of at most `tokens` each. Stops after `most` of them. */
export function chunksOf(text: string, tokens: number, most: number, isMarkdown = false): Span[] {
  const chunks: Span[] = [];
  for (let start = 0; start < text.length && chunks.length < most; ) {
    let end = start;
    for (let used = 0; end < text.length && used + 1 <= tokens; end++) used += tokensOfChar(text.charCodeAt(end));
    if (end < text.length) end = isMarkdown ? breakInMarkdown(text, start, end) : breakBefore(text, start, end);
    chunks.push({ start, end });
    start = end;
  }
  return chunks;
}

/** Undefined for a chunk so short that its length cannot be what troubles the model. */
export function halve(text: string, { start, end }: Span, isMarkdown = false): [Span, Span] | undefined {
  if (end - start < SHORTEST_CHUNK) return undefined;
  const aim = start + Math.ceil((end - start) * 0.6);
  const whole = isMarkdown ? breakInMarkdown(text, start, aim) : end;
  // A single row that is too much for the model has to be cut after all.
  const middle = whole < end ? whole : breakBefore(text, start, aim);
  return [
    { start, end: middle },
    { start: middle, end },
  ];
}

/** Before the last heading in the later two thirds of the stretch, or else as in plain text, but between rows. */
function breakInMarkdown(text: string, start: number, end: number): number {
  const from = start + Math.floor((end - start) / 3);
  // A heading stays with those directly above it.
  const heading = [...text.slice(from, end + 8).matchAll(/(?:\n\n#{1,6} [^\n]*)+/g)].findLast(
    ({ index }) => from + index + 2 <= end,
  );
  if (heading) return from + heading.index + 2;
  const at = breakBefore(text, start, end);
  const lineStart = text.lastIndexOf("\n", at - 1) + 1;
  if (text[lineStart] !== "|" || lineStart < start) return at;
  if (lineStart > start) return lineStart;
  // A row that is longer than a chunk stays whole too, up to twice that length.
  const rowEnd = text.indexOf("\n", at) + 1 || text.length;
  return rowEnd - start <= (end - start) * 2 ? rowEnd : at;
}

/** The strongest break in the last third of the stretch: paragraph, line, sentence, word, then character. */
function breakBefore(text: string, start: number, end: number): number {
  const from = start + Math.floor(((end - start) * 2) / 3);
  const tail = text.slice(from, end);
  for (const marks of BREAKS) {
    const after = Math.max(...marks.map((mark) => (tail.includes(mark) ? tail.lastIndexOf(mark) + mark.length : 0)));
    if (after > 0) return from + after;
  }
  return /[\udc00-\udfff]/.test(text.charAt(end)) ? end - 1 : end;
}
