import type { Evidence } from "../../../../shared/platform/db/json/evidence.ts";

export interface Span {
  start: number;
  end: number;
}

export interface Finding {
  /** In order, and never overlapping. */
  spans: Span[];
  note: string;
}

const LONGEST_SOUGHT = 400;

/** A model's evidence has offsets. Other values are looked for in the text, a summary sentence by sentence. */
export function findEvidence(text: string, value: unknown, quoted: Evidence[]): Finding {
  const placed = quoted.flatMap(({ start, end }) => (start === null || end === null ? [] : { start, end }));
  if (placed.length > 0) {
    const page = quoted.find((each) => each.page !== null)?.page;
    return { spans: apart(placed), note: `The run's evidence is highlighted${page ? `, on page ${page}` : ""}.` };
  }
  const quote = quoted.find((each) => each.quote)?.quote;
  if (quote) return { spans: [], note: `The run quoted “${quote}”, which is not in the text. Check this value.` };
  const spans = [value]
    .flat()
    .flatMap((each) => (typeof each === "string" || typeof each === "number" ? occurrences(text, String(each)) : []));
  if (spans.length > 0) return { spans: apart(spans), note: "Highlighted where it occurs in the text." };
  return { spans: [], note: "This value is not in the text. It may come from the file's metadata." };
}

function occurrences(text: string, value: string): Span[] {
  const whole = firstOf(text, value);
  return whole.length > 0
    ? whole
    : value.split(/(?<=[.!?])\s+|(?<=[。！？])|…/).flatMap((part) => (part.length > 12 ? firstOf(text, part) : []));
}

function firstOf(text: string, value: string): Span[] {
  const sought = value.trim();
  if (sought === "") return [];
  const exact = sought.length > LONGEST_SOUGHT ? text.indexOf(sought) : -1;
  if (sought.length > LONGEST_SOUGHT) return exact < 0 ? [] : [{ start: exact, end: exact + sought.length }];
  const words = sought.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&").replace(/\s+/g, "\\s+");
  // Whole words only, in the scripts that put spaces between them: "en" is not evidence inside "when".
  const letter = "[\\p{Script=Latin}\\p{Script=Cyrillic}\\p{Script=Greek}\\p{N}]";
  const match = new RegExp(`(?<!${letter})${words}(?!${letter})`, "iu").exec(text);
  return match ? [{ start: match.index, end: match.index + match[0].length }] : [];
}

function apart(spans: Span[]): Span[] {
  const merged: Span[] = [];
  for (const span of spans.toSorted((a, b) => a.start - b.start)) {
    const last = merged.at(-1);
    if (last && span.start <= last.end) last.end = Math.max(last.end, span.end);
    else merged.push({ ...span });
  }
  return merged;
}
