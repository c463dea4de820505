import { type Page, type PageRequest, toPage } from "../../platform/db/page.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { ItemStage, ItemStatus } from "../../platform/db/vocabulary.ts";
import { type ItemView, viewItems } from "./item-view.ts";

export interface ItemFilter {
  status?: ItemStatus | undefined;
  stage?: ItemStage | undefined;
  feed_id?: string | undefined;
  tag?: string | undefined;
  has_update?: boolean | undefined;
  /** Only items that were deleted and can still be restored. */
  deleted?: boolean | undefined;
}

const BEING_FETCHED = "id in (select subject_id from steps where queue = 'fetch' and state = 'running')";

/** SQL conditions on `items`, with their values appended to `values`. */
export function itemConditions(filter: ItemFilter, values: unknown[], before?: string): string[] {
  const bind = (value: unknown): string => `$${values.push(value)}`;
  const conditions = [filter.deleted ? "deleted_at is not null and released_at is null" : "deleted_at is null"];
  if (filter.status) conditions.push(`status = ${bind(filter.status)}`);
  if (filter.stage === "fetching") conditions.push(`stage = 'queued' and ${BEING_FETCHED}`);
  else if (filter.stage === "queued") conditions.push(`stage = 'queued' and not ${BEING_FETCHED}`);
  else if (filter.stage) conditions.push(`stage = ${bind(filter.stage)}`);
  if (filter.feed_id) conditions.push(`feed_id = ${bind(filter.feed_id)}`);
  const older = (column: string): string => (before ? `and ${column} < ${bind(before)}` : "");
  if (filter.tag) {
    const tag = bind(filter.tag);
    const tagged = `select item_id from item_tags where tag_hash = hashtextextended(${tag}, 0) ${older("item_id")}`;
    conditions.push(`id in (${tagged})`);
  }
  if (before) conditions.push(`id < ${bind(before)}`);
  if (filter.has_update !== undefined) conditions.push(`has_update = ${bind(filter.has_update)}`);
  return conditions;
}

/** Newest first. */
export async function listItems(tx: Tx, filter: ItemFilter, { limit, cursor }: PageRequest): Promise<Page<ItemView>> {
  const values: unknown[] = [limit + 1];
  const conditions = itemConditions(filter, values, cursor);
  const rows = await tx.rows<ItemRow>(
    `select * from items where ${conditions.join(" and ")} order by id desc limit $1`,
    values,
  );
  const page = toPage(rows, limit);
  return { ...page, data: await viewItems(tx, page.data) };
}
