import { and, eq, sql } from "drizzle-orm";
import { items } from "../../platform/db/schema/items.ts";
import { search_entries } from "../../platform/db/schema/search.ts";
import { anyOf, hasRowByIndex, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { type ItemFilter, matchesFilter } from "../items/list-items.ts";

export interface Candidate {
  item_id: string;
  position: number;
}

/** Positions from `lowest` up to, but not including, `below`. */
export interface Span {
  lowest: number;
  below: number;
}

export type Batch = {
  /** Newest first: all that there are from `lowest` up. */
  candidates: Candidate[];
  lowest: number;
  /** Index entries looked at. */
  work: number;
};

/** Gives up to `most` of the newest candidates in the span. It may stop early, at `lowest`. */
export type CandidateSource = (query: string, span: Span, most: number) => Promise<Batch>;

const SHELF = 2048;
const MAX_SHELVES = 64;
/** The index gathers all of a prefix's entries at each look, however few shelves are named. */
const SHELVES_FOR_A_PREFIX = 4;
/** When the filters leave no more items than this, reading them all is quicker than the index. */
const FEW_ITEMS = 2000;

export async function candidateSource(tx: Tx, filter: ItemFilter): Promise<CandidateSource> {
  const few = await fewFiltered(tx, filter);
  if (!few) return fromIndex(tx, filter);
  return async (_query, { lowest, below }) => {
    return { candidates: few.filter(({ position }) => position >= lowest && position < below), lowest, work: 0 };
  };
}

async function fewFiltered(tx: Tx, filter: ItemFilter): Promise<Candidate[] | undefined> {
  const { has_update, ...others } = filter;
  if (has_update === undefined && !Object.values(others).some(Boolean)) return undefined;
  const ids = await valuesOf(
    tx
      .select({ id: items.id })
      .from(items)
      .where(matchesFilter(filter))
      .limit(FEW_ITEMS + 1),
  );
  if (ids.length > FEW_ITEMS) return undefined;
  const { item_id, position, start } = search_entries;
  const entries = await tx
    .select({ item_id, position })
    .from(search_entries)
    .where(and(anyOf(item_id, ids), eq(start, 0)));
  return entries.sort((a, b) => b.position - a.position);
}

/** Takes one shelf at first, and more at a time while they yield little, so common and rare words are both cheap. */
function fromIndex(tx: Tx, filter: ItemFilter): CandidateSource {
  const shelvesByQuery = new Map<string, number>();
  return async (query, span, most) => {
    const shelves = shelvesByQuery.get(query) ?? (query.includes(":*") ? SHELVES_FOR_A_PREFIX : 1);
    const { lowest, work, candidates } = await readShelves(tx, filter, query, span, shelves, most);
    shelvesByQuery.set(query, work < SHELF / 2 ? Math.min(shelves * 4, MAX_SHELVES) : shelves);
    return { candidates, work, lowest: candidates[most - 1]?.position ?? lowest };
  };
}

/** `offset 0` fixes the plan: candidates are checked against the filter newest first, and only until there are enough. */
async function readShelves(
  tx: Tx,
  filter: ItemFilter,
  query: string,
  span: Span,
  shelves: number,
  most: number,
): Promise<Batch> {
  const { position, start } = search_entries;
  const passes = hasRowByIndex(items, eq(items.id, sql`found.item_id`), matchesFilter(filter));
  const { rows } = await tx.execute<Batch>(sql`
    with span as materialized (
      select greatest(${span.lowest}, (max(${position}) / ${SHELF} + 1 - ${shelves}) * ${SHELF}) as lowest, max(${position}) + 1 as below
      from ${search_entries} where ${start} = 0 and ${position} >= ${span.lowest} and ${position} < ${span.below}),
    found as materialized (
      select item_id, place from span, search_candidates(${query}, lowest, below) where below is not null)
    select lowest, (select count(*) from found) as work, array(
        select json_build_object('item_id', item_id, 'position', place)
        from (select * from found order by place desc offset 0) found
        where ${passes} order by place desc limit ${most}) as candidates
    from span`);
  return rows[0] as Batch;
}
