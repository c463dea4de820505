import { z } from "zod";
import { foldWithOffsets } from "./fold.ts";
import type { Clause, Phrase } from "./query.ts";
import { isOtherForm } from "./query.ts";
import { isUnspaced, LETTER } from "./words.ts";

export const snippetView = z
  .array(z.object({ text: z.string(), match: z.boolean() }))
  .describe("A passage, as runs of plain text that do or do not match the query. Never markup.");
export type Snippet = z.infer<typeof snippetView>;

interface Hit {
  clause: number;
  start: number;
  end: number;
}

const LENGTH = 220;
const LEAD = 60;
const MAX_HITS = 200;

/** Makes the function that gives a text's best passage for the query: its beginning, if nothing in it matches. */
export function snippetMaker(clauses: Clause[]): (text: string, language: string) => Snippet {
  const wanted = clauses.filter((clause) => !clause.excluded);
  const patterns = wanted.map((clause) => new RegExp(clause.phrases.map(patternOf).join("|"), "gu"));
  const stemmed = wanted.flatMap((clause, at) =>
    clause.inflections.map(({ start }) => {
      return { clause, at, pattern: new RegExp(patternOf({ words: [start], open: true }), "gu") };
    }),
  );
  return (text, language) => {
    const { folded, original } = foldWithOffsets(text);
    const hits = [
      ...patterns.flatMap((pattern, clause) => findHits(folded, pattern, clause)),
      ...stemmed.flatMap(({ clause, at, pattern }) =>
        findHits(folded, pattern, at, (word) => isOtherForm(clause, word, language)),
      ),
    ];
    const chosen = densest(hits.sort((a, b) => a.start - b.start));
    return cut(
      text,
      chosen.map((hit) => ({ ...hit, start: original(hit.start), end: original(hit.end) })),
    );
  };
}

function patternOf({ words, open }: Phrase): string {
  const [first = "", ...rest] = words.map((word) => word.replaceAll("+", "\\+"));
  const last = words.at(-1) ?? "";
  // The look-behind comes after the first word, so that the search can skip ahead to that word.
  const start = isUnspaced(first) ? first : `${first}(?<!${LETTER}${first})`;
  const end = isUnspaced(last) || /[+#]$/.test(last) ? "" : open ? `${LETTER}*` : `(?!${LETTER})`;
  return [start, ...rest].join("[^\\p{L}\\p{N}]{0,40}") + end;
}

function findHits(text: string, pattern: RegExp, clause: number, accepts?: (word: string) => boolean): Hit[] {
  const hits: Hit[] = [];
  for (const match of text.matchAll(pattern)) {
    if (accepts && !accepts(match[0])) continue;
    if (hits.push({ clause, start: match.index, end: match.index + match[0].length }) === MAX_HITS) break;
  }
  return hits;
}

/** The first stretch that has the most different terms. */
function densest(hits: Hit[]): Hit[] {
  let best = { terms: 0, at: 0 };
  for (const [at, first] of hits.entries()) {
    const near = hits.slice(at, at + 40).filter((hit) => hit.start < first.start + LENGTH - LEAD);
    const terms = new Set(near.map((hit) => hit.clause)).size;
    if (terms > best.terms) best = { terms, at };
  }
  return hits.slice(best.at, best.at + 40);
}

function cut(text: string, hits: Hit[]): Snippet {
  const first = hits[0] ?? { start: 0, end: 0 };
  const from = first.start <= LEAD ? 0 : Math.min(gapAfter(text, first.start - LEAD), first.start);
  let to = gapAfter(text, Math.max(from + LENGTH, first.end));
  const snippet: Snippet = [];
  const append = (run: string, match: boolean): void => {
    const last = snippet.at(-1);
    if (last?.match === match) last.text += run;
    else snippet.push({ text: run, match });
  };
  if (from > 0) append("…", false);
  let at = from;
  const add = (end: number, match: boolean): void => {
    if (end > at) append(text.slice(at, end).replace(/\s+/g, " "), match);
    at = Math.max(at, end);
  };
  for (const hit of hits) {
    if (hit.start >= to) break;
    add(hit.start, false);
    add(hit.end, true);
  }
  to = Math.max(to, at);
  add(to, false);
  if (to < text.length) append("…", false);
  return snippet;
}

function gapAfter(text: string, offset: number): number {
  if (offset + 20 >= text.length) return text.length;
  const gap = text.slice(offset, offset + 20).search(/\s/);
  return gap >= 0 ? offset + gap : offset + Number(/[\udc00-\udfff]/.test(text.charAt(offset)));
}
