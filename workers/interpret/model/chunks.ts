import { tokensOfChar } from "./tokens.ts";

/** A stretch of the text in UTF-16 offsets; `end` is exclusive. */
export interface Span {
  start: number;
  end: number;
}

const SHORTEST_CHUNK = 100;
const BREAKS = [["\n\n"], ["\n"], [". ", "。", "? ", "! "], [" "]];

/** Covers the text, with no gap, in chunks of at most `tokens` each. Stops after `most` of them. */
export function chunksOf(text: string, tokens: number, most: number): Span[] {
  const chunks: Span[] = [];
  for (let start = 0; start < text.length && chunks.length < most; ) {
    let end = start;
    for (let used = 0; end < text.length && used + 1 <= tokens; end++) used += tokensOfChar(text.charCodeAt(end));
    if (end < text.length) end = breakBefore(text, start, end);
    chunks.push({ start, end });
    start = end;
  }
  return chunks;
}

/** Undefined for a chunk so short that its length cannot be what troubles the model. */
export function halve(text: string, { start, end }: Span): [Span, Span] | undefined {
  if (end - start < SHORTEST_CHUNK) return undefined;
  const middle = breakBefore(text, start, start + Math.ceil((end - start) * 0.6));
  return [
    { start, end: middle },
    { start: middle, end },
  ];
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
