import type { Tx } from "../../platform/db/transaction.ts";
import { type ItemFilter, itemConditions } from "../items/list-items.ts";

export interface Candidate {
  item_id: string;
  position: number;
}

/** Positions from `lowest` up to, but not including, `below`. */
export interface Span {
  lowest: number;
  below: number;
}

export interface Batch {
  /** Newest first: all that there are from `lowest` up. */
  candidates: Candidate[];
  lowest: number;
  /** Index entries looked at. */
  work: number;
}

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
  const values: unknown[] = [];
  const conditions = itemConditions(filter, values);
  if (conditions.length === 1 && !filter.deleted) return undefined;
  const ids = await tx.ids(`select id from items where ${conditions.join(" and ")} limit ${FEW_ITEMS + 1}`, values);
  if (ids.length > FEW_ITEMS) return undefined;
  const sql = "select item_id, position from search_entries where item_id = any($1) and start = 0";
  return (await tx.rows<Candidate>(sql, [ids])).sort((a, b) => b.position - a.position);
}

/** Takes one shelf at first, and more at a time while they yield little, so common and rare words are both cheap. */
function fromIndex(tx: Tx, filter: ItemFilter): CandidateSource {
  const shelvesByQuery = new Map<string, number>();
  return async (query, span, most) => {
    const shelves = shelvesByQuery.get(query) ?? (query.includes(":*") ? SHELVES_FOR_A_PREFIX : 1);
    const values: unknown[] = [query, span.lowest, span.below, shelves, most];
    const { lowest, work, candidates } = await tx.one<Batch>(
      `with span as materialized (
         select greatest($2, (max(position) / ${SHELF} + 1 - $4) * ${SHELF}) as lowest, max(position) + 1 as below
         from search_entries where start = 0 and position >= $2 and position < $3),
       found as materialized (
         select item_id, place from span, search_candidates($1, lowest, below) where below is not null)
       select lowest, (select count(*) from found) as work, array(
           select json_build_object('item_id', item_id, 'position', place)
           from (select * from found order by place desc offset 0) found
           where exists (select from items where id = found.item_id and ${itemConditions(filter, values).join(" and ")} offset 0)
           order by place desc limit $5) as candidates
       from span`,
      values,
    );
    shelvesByQuery.set(query, work < SHELF / 2 ? Math.min(shelves * 4, MAX_SHELVES) : shelves);
    return { candidates, work, lowest: candidates[most - 1]?.position ?? lowest };
  };
}
