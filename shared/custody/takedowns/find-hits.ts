import { urlIdentity } from "../../base/urls/identity.ts";
import type { SourceRow } from "../../platform/db/schema/blobs.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { urlHashOf } from "../../record/pipeline/add-urls.ts";

export interface Target {
  content_hash?: string | undefined;
  url?: string | undefined;
}

export type HitItem = Pick<ItemRow, "id" | "url" | "url_hash" | "original_filename" | "status" | "legal_hold">;
export type HitSource = Pick<SourceRow, "id" | "content_hash" | "mime" | "byte_size">;

/** Everything that a takedown reaches. */
export interface Hits {
  /** Taken down whole. */
  items: HitItem[];
  /** Not named, but one of their versions has the same bytes as a version that was. They keep their other versions. */
  bystanders: HitItem[];
  /** Erased and blocked. */
  sources: HitSource[];
  /** Attached to the items and to nothing else: erased with them, but not blocked. */
  attachedSources: HitSource[];
  /** Named artifacts, of any item, that are a copy of one of the sources. */
  artifactIds: string[];
  contentHashes: string[];
  urlHashes: string[];
}

const ITEM = "id, url, url_hash, original_filename, status, legal_hold";
const SOURCE = "id, content_hash, mime, byte_size";
const capturesOf = (sources: string): string => `(source_id = any(${sources}) or rendered_source_id = any(${sources}))`;

/**
 * The target names items, and every version of those is hit, since a page fetched twice seldom has the same hash.
 * It spreads no further: a placeholder page that a thousand items once shared must not take them all down.
 */
export async function findHits(tx: Tx, target: Target): Promise<Hits> {
  const named = await sourcesWithHash(tx, target.content_hash);
  const namedItems = [...(await itemsWith(tx, named)), ...(await itemsAt(tx, target.url))];
  const versions = await tx.ids(
    "select unnest(array[source_id, rendered_source_id]) as id from captures where item_id = any($1)",
    [namedItems],
  );
  const sources = await tx.rows<HitSource>(
    `select ${SOURCE} from sources where id = any($1::uuid[] || array(
       select rendered_source_id from captures where source_id = any($1))) order by id`,
    [[...named, ...versions]],
  );
  const sourceIds = sources.map(({ id }) => id);
  const touched = await tx.rows<HitItem & { whole: boolean }>(
    `select ${ITEM}, id = any($1) or not exists (select from captures c where item_id = i.id and ${isSpared("c", "$2")}) as whole
     from items i where id = any($1::uuid[] || $3::uuid[]) order by id`,
    [namedItems, sourceIds, await itemsWith(tx, sourceIds)],
  );
  const items = touched.filter(({ whole }) => whole);
  const contentHashes = distinct([target.content_hash, ...sources.map((source) => source.content_hash)]);
  return {
    items,
    bystanders: touched.filter(({ whole }) => !whole),
    sources,
    attachedSources: await attachedOnlyTo(tx, items, sourceIds),
    artifactIds: await tx.ids(
      `select id from artifacts where item_id is not null and (encode(sha256(inline), 'hex') = any($1)
         or blob_id in (select id from blobs where kind = 'artifact' and hash = any($1)))`,
      [contentHashes],
    ),
    contentHashes,
    urlHashes: distinct([target.url && urlHashOf(target.url), ...items.map((item) => item.url_hash)]),
  };
}

/** SQL: the capture brought bytes, and none of them are among these sources or were taken down before. */
export function isSpared(capture: string, sources: string): string {
  return `${capture}.source_id is not null and not exists (select from sources
    where id in (${capture}.source_id, ${capture}.rendered_source_id) and (id = any(${sources}) or deletion_reason = 'takedown'))`;
}

/** The hash may also be that of an oversize file's sample, which is all that a reader was ever given of it. */
async function sourcesWithHash(tx: Tx, hash: string | undefined): Promise<string[]> {
  if (hash === undefined) return [];
  return tx.ids(
    `select id from sources where content_hash = $1
     union select id from sources where blob_id = (select id from blobs where kind = 'raw' and hash = $1)`,
    [hash],
  );
}

function itemsWith(tx: Tx, sourceIds: string[]): Promise<string[]> {
  return tx.ids(`select distinct item_id as id from captures where ${capturesOf("$1")}`, [sourceIds]);
}

/** The item with that URL, however it was spelled, and those whose bytes came from there by a redirect. */
async function itemsAt(tx: Tx, url: string | undefined): Promise<string[]> {
  if (url === undefined) return [];
  const redirected = await tx.rows<{ item_id: string; final_url: string }>(
    `select distinct c.item_id, c.final_url from captures c join items i on i.id = c.item_id
     where strpos(lower(c.final_url), $1) > 0 and c.final_url is distinct from i.url and c.source_id is not null`,
    [new URL(urlIdentity(url)).hostname],
  );
  return [
    ...(await tx.ids("select id from items where url_hash = $1", [urlHashOf(url)])),
    ...redirected.flatMap(({ item_id, final_url }) => {
      const final = URL.parse(final_url);
      return final && urlIdentity(final) === urlIdentity(url) ? [item_id] : [];
    }),
  ];
}

function attachedOnlyTo(tx: Tx, items: HitItem[], except: string[]): Promise<HitSource[]> {
  return tx.rows<HitSource>(
    `select ${SOURCE} from sources s
     where id in (select source_id from attachments where item_id = any($1)) and id <> all($2)
       and not exists (select from attachments where source_id = s.id and item_id <> all($1))
       and not exists (select from captures where source_id = s.id or rendered_source_id = s.id)
       and not exists (select from observations where source_id = s.id and origin = 'structured') order by id`,
    [items.map(({ id }) => id), except],
  );
}

function distinct(values: (string | null | undefined)[]): string[] {
  return [...new Set(values.flatMap((value) => value || []))];
}
