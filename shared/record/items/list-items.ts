import type { SQL } from "drizzle-orm";
import { and, desc, eq, gte, inArray, isNotNull, isNull, like, lt, ne, not, sql } from "drizzle-orm";
import type { ItemConditions } from "../../platform/db/json/item-conditions.ts";
import { type Page, type PageRequest, readPage } from "../../platform/db/page.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import { items } from "../../platform/db/schema/items.ts";
import { item_tags } from "../../platform/db/schema/search.ts";
import { steps } from "../../platform/db/schema/steps.ts";
import { hasRowByIndex, jsonText, subquery, truthOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { ItemStage, ItemStatus } from "../../platform/db/vocabulary.ts";
import { hasEarlierCopy } from "../groups/group-view.ts";
import { EXPIRES_SOON } from "./expiry.ts";
import { type ItemView, viewItems } from "./item-view.ts";

export interface ItemFilter extends ItemConditions {
  status?: ItemStatus | undefined;
  stage?: ItemStage | undefined;
  expiring?: boolean | undefined;
  id_ending?: string | undefined;
  has_update?: boolean | undefined;
  /** Only items that were deleted and can still be restored. */
  deleted?: boolean | undefined;
}

export interface Arrangement {
  sort?: "added" | "published" | undefined;
  /** Leave out the later copies of a story. */
  fold?: boolean | undefined;
}

/** As the index `items_by_publication` has it. Dates in ISO form sort as text, and an item without one comes last. */
const PUBLISHED: SQL<string> = sql`(left(coalesce(${items.fields} ->> 'published_at', ''), 24) collate "C")`;
const HOST = sql`lower(substring(${items.url} from '^[^/]*//(?:[^/?#]*@)?([^/:?#]*)'))`;

const IS_BEING_FETCHED = inArray(
  items.id,
  subquery
    .select({ id: steps.subject_id })
    .from(steps)
    .where(and(eq(steps.queue, "fetch"), eq(steps.state, "running"))),
);

/** The filter as a condition on `items`. `before` is a page's cursor, which also bounds the look-up of a tag. */
export function matchesFilter(filter: ItemFilter, before?: string): SQL | undefined {
  const { status, stage, feed_id, tag, has_update, deleted, host, mime, language, expiring, id_ending } = filter;
  const { since, until, published_since, published_until } = filter;
  return and(
    deleted ? and(isNotNull(items.deleted_at), isNull(items.released_at)) : isNull(items.deleted_at),
    status && eq(items.status, status),
    stage && isAtStage(stage),
    feed_id ? eq(items.feed_id, feed_id) : undefined,
    tag ? hasTag(tag, before) : undefined,
    has_update === undefined ? undefined : eq(items.has_update, has_update),
    host ? isOnHost(new URL(`http://${host}`).hostname) : undefined,
    mime ? hasRowByIndex(sources, eq(sources.id, items.latest_source_id), isOfType(mime)) : undefined,
    language
      ? eq(sql`lower(split_part(${jsonText(items.fields, "language")}, '-', 1))`, language.toLowerCase())
      : undefined,
    since ? gte(items.created_at, instantOf(since)) : undefined,
    until ? lt(items.created_at, instantOf(until)) : undefined,
    published_since ? gte(PUBLISHED, instantOf(published_since)) : undefined,
    published_until ? and(ne(PUBLISHED, ""), lt(PUBLISHED, instantOf(published_until))) : undefined,
    expiring === undefined ? undefined : eq(truthOf(EXPIRES_SOON), expiring),
    // This repeats the line above in a form that can use an index.
    expiring ? EXPIRES_SOON : undefined,
    id_ending ? like(sql`${items.id}::text`, `%${id_ending.toLowerCase()}`) : undefined,
  );
}

/** On `sources`: of this type, or of a family such as image/*. */
export function isOfType(mime: string): SQL {
  const type = mime.toLowerCase();
  return type.endsWith("/*") ? sql`starts_with(${sources.mime}, ${type.slice(0, -1)})` : eq(sources.mime, type);
}

/** Postgres would read a bare date in the server's own zone. */
export function instantOf(moment: string): string {
  return new Date(moment).toISOString();
}

/** The first test is far cheaper than the second, and spares most rows from it. */
function isOnHost(host: string): SQL {
  return sql`(strpos(lower(${items.url}), ${host}) > 0 and right('.' || ${HOST}, ${host.length + 1}) = ${`.${host}`})`;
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

/** Newest first, by the time of adding or of publication. */
export async function listItems(tx: Tx, filter: ItemFilter & Arrangement, page: PageRequest): Promise<Page<ItemView>> {
  const unfolded = filter.fold ? not(hasEarlierCopy(matchesFilter(filter))) : undefined;
  const found =
    filter.sort === "published"
      ? await readByPublication(tx, and(matchesFilter(filter), unfolded), page)
      : await readPage(tx.select().from(items), items.id, page, {
          where: and(matchesFilter(filter, page.cursor), unfolded),
        });
  return { ...found, data: await viewItems(tx, found.data) };
}

/** The cursor is an id here too: the page goes on from that item's date. */
async function readByPublication(
  tx: Tx,
  where: SQL | undefined,
  { limit, cursor }: PageRequest,
): Promise<Page<ItemRow>> {
  const place = cursor && tx.select({ at: PUBLISHED, id: items.id }).from(items).where(eq(items.id, cursor));
  const rows = await tx
    .select()
    .from(items)
    .where(and(where, place ? sql`(${PUBLISHED}, ${items.id}) < ${place}` : undefined))
    .orderBy(desc(PUBLISHED), desc(items.id))
    .limit(limit + 1);
  return { data: rows.slice(0, limit), next_cursor: rows.length > limit ? (rows[limit - 1]?.id ?? null) : null };
}
