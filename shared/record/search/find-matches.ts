import { LarderError } from "../../base/errors/larder-error.ts";
import type { Page, PageRequest } from "../../platform/db/page.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { ItemFilter } from "../items/list-items.ts";
import { type Candidate, type CandidateSource, candidateSource, type Span } from "./candidates.ts";
import { type Clause, indexQuery, type Tier } from "./query.ts";
import { type Match, matchCandidates } from "./rank.ts";

/** Where a search goes on: after a match within a window, or with the next window below a position. */
interface Place {
  tier: Tier;
  below: number;
  within?: { lowest: number; score: number; position: number };
}

/** Matches are ranked in windows of this many candidates, newest first. Ranking a million would take a minute. */
const WINDOW = 1000;
const TOP = Number.MAX_SAFE_INTEGER;
// Work is counted in index entries, so that what a page holds does not depend on how busy the machine is.
const WORK_OF_A_CHECK = 6;
const WORK_OF_A_WINDOW = 6000;
/** With this much done a page ends early, and its cursor goes on from there. */
const MAX_WORK = { withMatches: 60_000, withNone: 600_000 };

/** Items with every term in the title come first. A window is fixed by its positions, so paging repeats no item. */
export async function findMatches(
  tx: Tx,
  clauses: Clause[],
  filter: ItemFilter,
  page: PageRequest,
): Promise<Page<Match>> {
  if (clauses.length === 0) return { data: [], next_cursor: null };
  const hasWanted = clauses.some((clause) => !clause.excluded);
  let place = page.cursor
    ? readCursor(page.cursor)
    : ({ tier: hasWanted ? "title" : "anywhere", below: TOP } satisfies Place);
  const source = await candidateSource(tx, filter);
  const data: Match[] = [];
  let lastPlace = place;
  for (let work = 0; work < (data.length > 0 ? MAX_WORK.withMatches : MAX_WORK.withNone); ) {
    const { tier, below, within }: Place = place;
    const window = await readWindow(source, indexQuery(clauses, tier), { lowest: within?.lowest ?? 0, below }, !within);
    work += window.work + WORK_OF_A_CHECK * window.candidates.length;
    const matches = (await matchCandidates(tx, clauses, window.candidates))
      .filter((match) => match.tier === tier && (!within || byRank(within, match) < 0))
      .sort(byRank);
    for (const match of matches) {
      if (data.length === page.limit) return { data, next_cursor: writeCursor(lastPlace) };
      data.push(match);
      lastPlace = { tier, below, within: { lowest: window.lowest, score: match.score, position: match.position } };
    }
    if (window.lowest === 0 && tier === "anywhere") return { data, next_cursor: null };
    place = window.lowest === 0 ? { tier: "anywhere", below: TOP } : { tier, below: window.lowest };
  }
  return { data, next_cursor: writeCursor(place) };
}

function byRank(a: Pick<Match, "score" | "position">, b: Pick<Match, "score" | "position">): number {
  return b.score - a.score || b.position - a.position;
}

/** A new window ends when it is full or has cost enough. One that a cursor names is read to its known end. */
async function readWindow(
  source: CandidateSource,
  query: string,
  span: Span,
  isNew: boolean,
): ReturnType<CandidateSource> {
  const candidates: Candidate[] = [];
  let { below } = span;
  let work = 0;
  const isFull = (): boolean =>
    candidates.length >= (isNew ? WINDOW : 4 * WINDOW) || (isNew && work >= WORK_OF_A_WINDOW);
  while (below > span.lowest && !isFull()) {
    const batch = await source(query, { lowest: span.lowest, below }, isNew ? WINDOW - candidates.length : WINDOW);
    candidates.push(...batch.candidates);
    work += batch.work;
    below = batch.lowest;
  }
  return { candidates, work, lowest: below };
}

function writeCursor({ tier, below, within }: Place): string {
  const numbers = within ? [below, within.lowest, within.score, within.position] : [below];
  return [tier[0], ...numbers.map((number) => number.toString(36))].join("-");
}

function readCursor(cursor: string): Place {
  const [tier, ...rest] = cursor.split("-");
  const numbers = rest.map((digits) => Number.parseInt(digits, 36));
  const [below = 0, lowest, score = 0, position = 0] = numbers;
  if (!/^[ta]-[0-9a-z]+((-[0-9a-z]+){3})?$/.test(cursor) || !numbers.every(Number.isSafeInteger)) {
    throw new LarderError("INVALID_REQUEST", "The cursor must be the next_cursor of this search's page before.", {
      status: 400,
    });
  }
  return {
    tier: tier === "t" ? "title" : "anywhere",
    below,
    ...(lowest !== undefined && { within: { lowest, score, position } }),
  };
}
