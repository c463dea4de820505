import { streamOf } from "./words.ts";

export interface Part {
  /** In bytes of UTF-8. */
  start: number;
  body: string;
}

/** Small enough that a part's distinct words stay far below a tsvector's limit of 1 MB, in any script. */
const PART_LENGTH = 60_000;
/** The longest query, so that no phrase is lost on a boundary. */
export const MAX_QUERY_LENGTH = 500;
/** No part is longer than this. */
export const PART_BYTES = 3 * (PART_LENGTH + 3 * MAX_QUERY_LENGTH);

export function partsOf(text: string): Part[] {
  const parts: Part[] = [];
  let start = 0;
  for (let from = 0; ; ) {
    const next = cutAfter(text, from + PART_LENGTH);
    const end = cutAfter(text, next + MAX_QUERY_LENGTH);
    parts.push({ start, body: streamOf(text.slice(from, end)) });
    if (end >= text.length) return parts;
    start += Buffer.byteLength(text.slice(from, next));
    from = next;
  }
}

/** Between words if there is a gap near, and never inside a character. */
function cutAfter(text: string, offset: number): number {
  const near = text.slice(offset, offset + MAX_QUERY_LENGTH);
  const gap = near.search(/[\s,.;、。]/);
  if (gap >= 0) return offset + gap;
  if (near.length < MAX_QUERY_LENGTH) return text.length;
  return /^[\udc00-\udfff]/.test(near) ? offset + 1 : offset;
}
