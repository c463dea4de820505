import { and, desc, eq, gt, gte, isNull, or } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { storableJson } from "../../base/text/storable.ts";
import { given, givenRows } from "../../platform/db/bulk.ts";
import type { AssetRow } from "../../platform/db/schema/assets.ts";
import { assets } from "../../platform/db/schema/assets.ts";
import { blobs, sources } from "../../platform/db/schema/blobs.ts";
import { ago, anyOf, CLOCK, coalesce, hasRowByIndex, jsonText, noneOf, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { requestListing } from "../assets/asset-steps.ts";
import { lockSources, settleSources } from "./settle.ts";

// How assets stop waiting: with an answer of their own, another page's, or a failure.

/** A failure is shared for less long than bytes are, since the next attempt may well succeed. */
const REUSE_FAILURE_MS = 600_000;
/** These say something of one page or of the tenant, not of the URL. */
const UNSHARED_FAILURES = ["LIMIT_EXCEEDED", "CANCELLED", "STORAGE_QUOTA_EXCEEDED", "TAKEN_DOWN"];

export type AssetCopy = Pick<AssetRow, "source_id" | "final_url" | "declared_type" | "etag" | "last_modified">;

export function copyOf({ source_id, final_url, declared_type, etag, last_modified }: AssetCopy): AssetCopy {
  return { source_id, final_url, declared_type, etag, last_modified };
}

/** On `assets`: its bytes are held, or on their way to the store, and not known to be damaged. */
export const ASSET_IS_SOUND = hasRowByIndex(
  sources,
  eq(sources.id, assets.source_id),
  hasRowByIndex(blobs, eq(blobs.id, sources.blob_id), eq(coalesce(blobs.integrity, "valid"), "valid")),
);

/** Locks the sources, as a writer must before it refers to them. Returns those whose bytes are still kept. */
export async function lockKeptSources(tx: Tx, ids: (string | null)[]): Promise<Set<string | null>> {
  const wanted = ids.flatMap((id) => id ?? []);
  if (wanted.length === 0) return new Set();
  await lockSources(tx, wanted);
  const isKept = and(anyOf(sources.id, wanted), isNull(sources.storage_deleted_at));
  return new Set(await valuesOf(tx.select({ id: sources.id }).from(sources).where(isKept)));
}

/** The newest answer for an asset's URL that is recent enough to serve for it, by the asset's id. */
export async function findReusable(
  tx: Tx,
  wanted: Pick<AssetRow, "id" | "url" | "url_hash" | "role" | "reuse_since">[],
): Promise<Map<string, AssetRow>> {
  if (wanted.length === 0) return new Map();
  const isSharedFailure = and(
    noneOf(jsonText(assets.error, "code"), UNSHARED_FAILURES),
    gt(assets.fetched_at, ago(REUSE_FAILURE_MS)),
  );
  const answer = tx
    .select()
    .from(assets)
    .where(
      and(
        eq(assets.url_hash, given(assets.url_hash)),
        eq(assets.url, given(assets.url)),
        eq(assets.role, given(assets.role)),
        gte(assets.fetched_at, given(assets.reuse_since)),
        or(and(isNull(assets.error), ASSET_IS_SOUND), isSharedFailure),
      ),
    )
    .orderBy(desc(assets.fetched_at))
    .limit(1)
    .as("answer");
  const asked = wanted.map(({ id, url, url_hash, role, reuse_since }) => ({ id, url, url_hash, role, reuse_since }));
  const rows = await tx
    .select({ id: given(assets.id), answer: answer._.selectedFields })
    .from(givenRows(assets, asked))
    .crossJoinLateral(answer);
  return new Map(rows.map((row) => [row.id, row.answer]));
}

/** What an answer changes in an asset. A failure leaves it the earlier copy that it may have. */
export type AssetAnswer = Partial<AssetCopy> & Pick<AssetRow, "error"> & { fetched_at?: string | null };

export function answerFrom(reusable: AssetRow): AssetAnswer {
  const { error, fetched_at } = reusable;
  return { ...(error === null && copyOf(reusable)), error, fetched_at };
}

/** Ends the wait of assets. The caller has locked the answer's source. */
export async function answerAssets(tx: Tx, config: Config, ids: string[], answer: AssetAnswer): Promise<void> {
  if (ids.length === 0) return;
  const answered = await tx
    .update(assets)
    .set({ ...storableJson(answer), fetched_at: answer.fetched_at ?? CLOCK, fetch_id: null, reuse_since: null })
    .where(and(anyOf(assets.id, ids), isNull(assets.fetched_at)))
    .returning();
  await followAnswers(tx, config, answered);
}

/** Sets off what waits for these assets: a lead image's thumbnail, and the reading of those that refer to more. */
export async function followAnswers(
  tx: Tx,
  config: Config,
  answered: Pick<AssetRow, "capture_id" | "source_id" | "lead" | "unread">[],
): Promise<void> {
  const sourceIds = answered.flatMap(({ source_id, lead, unread }) => (lead || unread ? (source_id ?? []) : []));
  await settleSources(tx, config, [...new Set(sourceIds)]);
  await requestListing(
    tx,
    answered.flatMap(({ capture_id, source_id, unread }) => (unread && source_id === null ? capture_id : [])),
  );
}
