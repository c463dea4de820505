import { and, desc, eq, isNull } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import type { Reason } from "../../base/errors/larder-error.ts";
import { reasonOf } from "../../base/errors/larder-error.ts";
import { storableJson } from "../../base/text/storable.ts";
import type { AssetReference } from "../../formats/document.ts";
import { findBlocked, takenDown } from "../../platform/blocklist.ts";
import { insertRows } from "../../platform/db/bulk.ts";
import { newId } from "../../platform/db/ids.ts";
import type { AssetRow } from "../../platform/db/schema/assets.ts";
import { assets } from "../../platform/db/schema/assets.ts";
import type { CaptureRow } from "../../platform/db/schema/items.ts";
import { anyOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { AssetRole } from "../../platform/db/vocabulary.ts";
import { FOLLOWED_ROLES, requestAssets } from "../assets/asset-steps.ts";
import { urlHashOf } from "../items/item-identity.ts";
import type { AssetCopy } from "./asset-answers.ts";
import { answerFrom, copyOf, findReusable, followAnswers, lockKeptSources } from "./asset-answers.ts";

/** How long the pages of a site share one answer for a URL. After that it is asked for again, conditionally. */
export const REUSE_ASSET_MS = 86_400_000;
const MAX_DOCUMENTS = 5;
const NO_COPY: AssetCopy = { source_id: null, final_url: null, declared_type: null, etag: null, last_modified: null };

export interface WantedAsset extends AssetReference {
  /** Known beforehand, as for a host that may not be contacted. */
  error?: Reason | undefined;
}

type NewAsset = Omit<AssetRow, "tenant_id" | "created_at" | "text_hash" | "fetch_id">;

/** What a page may have of each sort, and what to say of the first one beyond that. */
function limitOf({ fetch }: Config, role: AssetRole): { sort: string; most: number; beyond: string } {
  if (role === "page") {
    const beyond = `Larder reads ${fetch.maxArticlePages} pages of an article. Raise LARDER_MAX_ARTICLE_PAGES and refetch.`;
    return { sort: role, most: fetch.maxArticlePages - 1, beyond };
  }
  if (role === "document") {
    const beyond = `Larder keeps ${MAX_DOCUMENTS} documents of a page. Add this one and any after it as items.`;
    return { sort: role, most: MAX_DOCUMENTS, beyond };
  }
  const beyond = `The page has more than ${fetch.maxAssets} assets, so this one and any after it were left out. Raise LARDER_MAX_ASSETS and refetch.`;
  return { sort: "asset", most: fetch.maxAssets, beyond };
}

/** The first asset beyond a limit is kept as the record of what was left out. */
function withinLimits(config: Config, known: AssetRow[], wanted: WantedAsset[]): WantedAsset[] {
  const counts = new Map<string, number>();
  const countOne = (role: AssetRole): number => {
    const { sort } = limitOf(config, role);
    return counts.set(sort, (counts.get(sort) ?? 0) + 1).get(sort) ?? 0;
  };
  const urls = new Set(known.map(({ url }) => url));
  for (const { role } of known) countOne(role);
  return wanted.flatMap((asset) => {
    if (urls.has(asset.url)) return [];
    urls.add(asset.url);
    const { most, beyond } = limitOf(config, asset.role);
    const excess = countOne(asset.role) - most;
    return excess <= 0 ? asset : excess === 1 ? { ...asset, error: { code: "LIMIT_EXCEEDED", message: beyond } } : [];
  });
}

/** By URL, the newest asset of the item's other captures, one with bytes if any has them. */
async function findEarlier(tx: Tx, capture: CaptureRow, urlHashes: string[]): Promise<Map<string, AssetRow>> {
  const rows = await tx
    .selectDistinctOn([assets.url])
    .from(assets)
    .where(and(eq(assets.item_id, capture.item_id), anyOf(assets.url_hash, urlHashes)))
    .orderBy(assets.url, isNull(assets.source_id), desc(assets.id));
  return new Map(rows.map((row) => [row.url, row]));
}

/** Gives a capture the assets that it does not have yet. Each is answered by another page's fetch, or gets its own. */
export async function addAssets(tx: Tx, config: Config, capture: CaptureRow, found: WantedAsset[]): Promise<void> {
  if (found.length === 0) return;
  const known = await tx.select().from(assets).where(eq(assets.capture_id, capture.id));
  const wanted = withinLimits(config, known, found).map((asset) => ({ ...asset, url_hash: urlHashOf(asset.url) }));
  if (wanted.length === 0) return;
  const urlHashes = wanted.map((asset) => asset.url_hash);
  const blocked = await findBlocked(tx, urlHashes);
  const earlier = await findEarlier(tx, capture, urlHashes);
  const capturedAt = Date.parse(capture.fetched_at);
  const first = Math.max(-1, ...known.map(({ position }) => position)) + 1;
  const drafts = wanted.map(({ url, url_hash, role, lead = false, error }, at) => ({
    ...{ id: newId(), item_id: capture.item_id, capture_id: capture.id, position: first + at },
    ...{ url, url_hash, role, lead },
    error: blocked.has(url_hash) ? reasonOf(takenDown()) : (error ?? null),
    unread: FOLLOWED_ROLES.includes(role) || (role === "style" && capture.assets === "all"),
    // A refetch is meant to see what has changed.
    reuse_since: new Date(capturedAt - (earlier.has(url) ? 0 : REUSE_ASSET_MS)).toISOString(),
  }));
  const reusable = await findReusable(
    tx,
    drafts.filter(({ error }) => error === null),
  );
  const kept = await lockKeptSources(
    tx,
    [...earlier.values(), ...reusable.values()].map(({ source_id }) => source_id),
  );

  const rows = drafts.map((draft): NewAsset => {
    const before = earlier.get(draft.url);
    const standIn = before && !draft.error && kept.has(before.source_id) ? copyOf(before) : NO_COPY;
    const other = reusable.get(draft.id);
    if (draft.error) return { ...draft, ...standIn, fetched_at: capture.fetched_at, reuse_since: null };
    if (!other || (other.error === null && !kept.has(other.source_id)))
      return { ...draft, ...standIn, fetched_at: null };
    return { ...draft, ...standIn, ...answerFrom(other), fetched_at: other.fetched_at, reuse_since: null };
  });
  await insertRows(tx, assets, storableJson(rows));
  await requestAssets(
    tx,
    rows.filter(({ fetched_at }) => fetched_at === null),
  );
  await followAnswers(
    tx,
    config,
    rows.filter(({ fetched_at }) => fetched_at !== null),
  );
}
