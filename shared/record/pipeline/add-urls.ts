import type { Config } from "../../base/config/config.ts";
import { reasonOf } from "../../base/errors/larder-error.ts";
import { storableJson } from "../../base/text/storable.ts";
import { urlIdentity } from "../../base/urls/identity.ts";
import { findBlocked, takenDown } from "../../platform/blocklist.ts";
import { insertRows } from "../../platform/db/bulk.ts";
import { newId, sha256 } from "../../platform/db/ids.ts";
import type { ItemOptions } from "../../platform/db/json/item-options.ts";
import { items } from "../../platform/db/schema/items.ts";
import { anyOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import { createDocuments } from "../entities/documents.ts";
import { expiryFor } from "../items/expiry.ts";
import { compactOptions } from "../items/options.ts";
import { requestFetch } from "../items/request-fetch.ts";

export interface UrlEntry {
  /** Valid, and as it will be fetched. */
  url: string;
  /** These fill in what the page lacks. */
  hints?: { title?: string | null; published_at?: string | null; tags?: string[] };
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

export function urlHashOf(url: string | URL): string {
  return sha256(urlIdentity(url));
}

/** Makes an item and a fetch step for each URL that the tenant has never seen, whatever became of the earlier item. */
export async function addUrls(tx: Tx, config: Config, entries: UrlEntry[], how: AddOptions = {}): Promise<AddedUrl[]> {
  if (entries.length === 0) return [];
  const { feedId, interpret = true, contentLicense, priority: asked, ...rest } = how;
  const priority = asked ?? (entries.length > MAX_INTERACTIVE_URLS ? PRIORITY.bulk : PRIORITY.interactive);
  const wanted = entries.map((entry) => ({ ...entry, hash: urlHashOf(entry.url) }));
  const blocked = await findBlocked(
    tx,
    wanted.map(({ hash }) => hash),
  );
  const common = {
    feed_id: feedId ?? null,
    interpret,
    priority,
    options: compactOptions(rest),
    content_license: contentLicense ?? null,
  };
  const rows = wanted.map(({ url, hash, hints }) => ({
    ...common,
    id: newId(),
    url,
    url_hash: hash,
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
    fresh.filter(({ stage }) => stage === "queued"),
    priority,
  );

  const seen = rows.filter(({ id }) => !created.has(id)).map((row) => row.url_hash);
  const known =
    seen.length === 0
      ? []
      : await tx.select({ id: items.id, url_hash: items.url_hash }).from(items).where(anyOf(items.url_hash, seen));
  const ids = new Map(known.map((item) => [item.url_hash, item.id]));
  return rows.map(({ id, url, url_hash }) => {
    return { id: created.has(id) ? id : (ids.get(url_hash) as string), url, created: created.has(id) };
  });
}

function usable(hints: object = {}): Record<string, unknown> | undefined {
  const given = Object.entries(hints).filter(([, value]) => value?.length > 0);
  return given.length > 0 ? storableJson(Object.fromEntries(given)) : undefined;
}
