import type { Config } from "../../base/config/config.ts";
import { reasonOf } from "../../base/errors/larder-error.ts";
import { storableJson } from "../../base/text/storable.ts";
import { unwrapUrl } from "../../base/urls/wrappers.ts";
import { findBlocked, takenDown } from "../../platform/blocklist.ts";
import { insertRows } from "../../platform/db/bulk.ts";
import { newId } from "../../platform/db/ids.ts";
import type { ItemOptions, KeptEntry } from "../../platform/db/json/item-options.ts";
import { items } from "../../platform/db/schema/items.ts";
import { anyOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import { createDocuments } from "../entities/documents.ts";
import { expiryFor } from "../items/expiry.ts";
import { findItemHashes, urlHashOf } from "../items/item-identity.ts";
import { compactOptions } from "../items/options.ts";
import { requestFetch } from "../items/request-fetch.ts";

/** What a feed or a bookmark says of an item. It fills in what the page lacks. */
export interface Hints {
  title?: string | null | undefined;
  author?: string | null | undefined;
  published_at?: string | null | undefined;
  saved_at?: string | null | undefined;
  tags?: string[] | undefined;
  categories?: string[] | undefined;
  enclosures?: object[] | undefined;
}

export interface UrlEntry {
  /** Valid. It is fetched as it is, unless it is a redirect wrapper. */
  url: string;
  hints?: Hints;
}

export interface NewItem {
  url: string | null;
  hash: string;
  hints?: Hints | undefined;
  entry?: KeptEntry | undefined;
  /** False if the caller sees to its bytes. */
  fetch?: boolean;
}

export interface AddOptions extends ItemOptions {
  feedId?: string | undefined;
  interpret?: boolean | undefined;
  contentLicense?: string | null | undefined;
  /** By default a few URLs count as interactive, and many as a bulk import. */
  priority?: number | undefined;
}

export interface AddedUrl {
  id: string;
  url: string;
  created: boolean;
}

const MAX_INTERACTIVE_URLS = 25;

/** Makes an item and a fetch step for each URL that the tenant has never seen, whatever became of the earlier item. */
export async function addUrls(tx: Tx, config: Config, entries: UrlEntry[], how: AddOptions = {}): Promise<AddedUrl[]> {
  const hashes = await findItemHashes(
    tx,
    entries.map(({ url }) => url),
  );
  const wanted = entries.map(({ url, hints }, at) => ({ url: unwrapUrl(url), hash: hashes[at] as string, hints }));
  const added = await addItems(tx, config, wanted, how);
  return added.map(({ id, created }, at) => ({ id, url: wanted[at]?.url as string, created }));
}

/** As `addUrls`, for a caller that has worked out each item's identity. */
export async function addItems(
  tx: Tx,
  config: Config,
  entries: NewItem[],
  how: AddOptions,
): Promise<{ id: string; created: boolean; blocked: boolean }[]> {
  if (entries.length === 0) return [];
  const { feedId, interpret = true, contentLicense, priority: asked, ...rest } = how;
  const priority = asked ?? (entries.length > MAX_INTERACTIVE_URLS ? PRIORITY.bulk : PRIORITY.interactive);
  // A takedown of a URL also covers its routes, and the entries that share it.
  const hashes = entries.map(({ url, hash, entry }) => [hash, url ? urlHashOf(url) : hash, entry?.hash ?? hash]);
  const hit = await findBlocked(tx, [...new Set(hashes.flat())]);
  const blocked = new Set(entries.filter((_, at) => hashes[at]?.some((each) => hit.has(each))).map(({ hash }) => hash));
  const common = {
    feed_id: feedId ?? null,
    interpret,
    priority,
    content_license: contentLicense ?? null,
  };
  const options = compactOptions(rest);
  const rows = entries.map(({ url, hash, hints, entry }) => ({
    ...common,
    id: newId(),
    url,
    url_hash: hash,
    options: entry ? { ...options, entry } : options,
    fields: usable(hints) ?? {},
    stage: blocked.has(hash) ? ("skipped" as const) : ("queued" as const),
    error: blocked.has(hash) ? reasonOf(takenDown()) : null,
  }));
  // One order for all writers, so that two overlapping lists cannot deadlock. The sort is stable: the first spelling wins.
  const sorted = rows.toSorted((a, b) => (a.url_hash === b.url_hash ? 0 : a.url_hash < b.url_hash ? -1 : 1));
  const made = await insertRows(tx, items, sorted, { expires_at: expiryFor(config, "pending") })
    .onConflictDoNothing({ target: [items.tenant_id, items.url_hash] })
    .returning({ id: items.id });
  const created = new Set(made.map(({ id }) => id));
  const fresh = rows.filter(({ id }) => created.has(id));
  await createDocuments(
    tx,
    fresh.map(({ id, fields }) => ({ id, hints: usable(fields) })),
  );
  await requestFetch(
    tx,
    rows.filter(({ id, stage }, at) => created.has(id) && stage === "queued" && entries[at]?.fetch !== false),
    priority,
  );

  const seen = rows.filter(({ id }) => !created.has(id)).map((row) => row.url_hash);
  const known =
    seen.length === 0
      ? []
      : await tx.select({ id: items.id, url_hash: items.url_hash }).from(items).where(anyOf(items.url_hash, seen));
  const ids = new Map(known.map((item) => [item.url_hash, item.id]));
  return rows.map(({ id, url_hash }) => ({
    id: created.has(id) ? id : (ids.get(url_hash) as string),
    created: created.has(id),
    blocked: blocked.has(url_hash),
  }));
}

function usable(hints: object = {}): Record<string, unknown> | undefined {
  const given = Object.entries(hints).filter(([, value]) => value?.length > 0);
  return given.length > 0 ? storableJson(Object.fromEntries(given)) : undefined;
}
