import type { SQL } from "drizzle-orm";
import { and, eq, inArray, isNotNull, isNull, lt, not, sql } from "drizzle-orm";
import { type Page, type PageRequest, readPage } from "../../platform/db/page.ts";
import { items } from "../../platform/db/schema/items.ts";
import { item_tags } from "../../platform/db/schema/search.ts";
import { steps } from "../../platform/db/schema/steps.ts";
import { subquery } from "../../platform/db/sql.ts";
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

const IS_BEING_FETCHED = inArray(
  items.id,
  subquery
    .select({ id: steps.subject_id })
    .from(steps)
    .where(and(eq(steps.queue, "fetch"), eq(steps.state, "running"))),
);

/** The filter as a condition on `items`. `before` is a page's cursor, which also bounds the look-up of a tag. */
export function matchesFilter(filter: ItemFilter, before?: string): SQL | undefined {
  const { status, stage, feed_id, tag, has_update, deleted } = filter;
  return and(
    deleted ? and(isNotNull(items.deleted_at), isNull(items.released_at)) : isNull(items.deleted_at),
    status && eq(items.status, status),
    stage && isAtStage(stage),
    feed_id ? eq(items.feed_id, feed_id) : undefined,
    tag ? hasTag(tag, before) : undefined,
    has_update === undefined ? undefined : eq(items.has_update, has_update),
  );
}

function isAtStage(stage: ItemStage): SQL | undefined {
  if (stage !== "fetching" && stage !== "queued") return eq(items.stage, stage);
  return and(eq(items.stage, "queued"), stage === "fetching" ? IS_BEING_FETCHED : not(IS_BEING_FETCHED));
}

function hasTag(tag: string, before: string | undefined): SQL {
  const tagged = subquery
    .select({ id: item_tags.item_id })
    .from(item_tags)
    .where(
      and(eq(item_tags.tag_hash, sql`hashtextextended(${tag}, 0)`), before ? lt(item_tags.item_id, before) : undefined),
    );
  return inArray(items.id, tagged);
}

/** Newest first. */
export async function listItems(tx: Tx, filter: ItemFilter, page: PageRequest): Promise<Page<ItemView>> {
  const found = await readPage(tx.select().from(items), items.id, page, { where: matchesFilter(filter, page.cursor) });
  return { ...found, data: await viewItems(tx, found.data) };
}
