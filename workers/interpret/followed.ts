import type { SQL } from "drizzle-orm";
import { and, desc, eq, isNull, or } from "drizzle-orm";
import { Postpone } from "../../shared/base/errors/step-errors.ts";
import type { ParsedDocument, ParseRequest } from "../../shared/formats/document.ts";
import type { Behind } from "../../shared/formats/html/behind.ts";
import { findBlobs, readBlob } from "../../shared/platform/blobs/read.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { assets } from "../../shared/platform/db/schema/assets.ts";
import type { BlobRow, SourceRow } from "../../shared/platform/db/schema/blobs.ts";
import type { CaptureRow } from "../../shared/platform/db/schema/items.ts";
import { captures, items } from "../../shared/platform/db/schema/items.ts";
import type { RunRow } from "../../shared/platform/db/schema/runs.ts";
import { anyOf, hasRow } from "../../shared/platform/db/sql.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import type { AssetRole } from "../../shared/platform/db/vocabulary.ts";
import type { Step } from "../../shared/platform/queue/step.ts";
import { FOLLOWED_ROLES, requestListing } from "../../shared/record/assets/asset-steps.ts";
import type { StoredAsset } from "../../shared/record/assets/asset-view.ts";
import { isHeld, refusalOf, selectAssets } from "../../shared/record/assets/asset-view.ts";
import { followedKey } from "../../shared/record/pipeline/reread.ts";
import { readSource } from "./read-source.ts";
import type { StartedRun } from "./start-runs.ts";

// A run of a web page also covers the article's later pages and the page's documents. It only waits for them and reads
// them from the store: they are found by the `assets` step and requested by the fetch worker.

const AWAITING_PAGES = "AWAITING_PAGES";
/** After this long for one of them the run goes on without it, and another follows if it arrives. */
const LONGEST_WAIT_MS = 120_000;
const SHORTEST_REST_MS = 150;
const MAX_CAPTURES = 20;

export function leadsOn({ metadata }: ParsedDocument): boolean {
  return metadata.next_page !== undefined || metadata.document_urls !== undefined;
}

export function wasWaiting({ reason }: Step): boolean {
  return reason?.code === AWAITING_PAGES;
}

/** The source's newest captures, each with its later pages and documents. */
async function findFollowed(tx: Tx, sourceId: string): Promise<{ capture: CaptureRow; followed: StoredAsset[] }[]> {
  const isKept = hasRow(items, eq(items.id, captures.item_id), isNull(items.released_at));
  const hasAssets = hasRow(assets, eq(assets.capture_id, captures.id));
  const newest = await tx
    .select()
    .from(captures)
    .where(and(or(eq(captures.source_id, sourceId), eq(captures.rendered_source_id, sourceId)), isKept))
    .orderBy(desc(or(isNull(captures.assets_listed_at), hasAssets) as SQL), desc(captures.id))
    .limit(MAX_CAPTURES);
  const ids = newest.map(({ id }) => id);
  const stored = await selectAssets(tx, and(anyOf(assets.capture_id, ids), anyOf(assets.role, FOLLOWED_ROLES)));
  return newest.map((capture) => ({
    capture,
    followed: stored.filter(({ asset }) => asset.capture_id === capture.id),
  }));
}

/** Postpones the first run of a new capture while what it leads to is on its way. Any other run reads what there is. */
export async function awaitFollowed(context: Context, run: RunRow): Promise<void> {
  if (run.reason !== "capture") return;
  const waitedMs = await context.db.tenant(run.tenant_id, async (tx) => {
    const [{ capture, followed } = {}] = await findFollowed(tx, run.source_id);
    if (capture?.assets && capture.assets_listed_at === null) {
      await requestListing(tx, [capture.id]);
      return Date.now() - Date.parse(run.created_at);
    }
    const unread = followed?.findLast(({ asset }) => asset.unread);
    const ms = unread && Date.now() - Date.parse(unread.asset.created_at);
    return ms !== undefined && ms < LONGEST_WAIT_MS ? ms : undefined;
  });
  if (waitedMs === undefined) return;
  const restMs = Math.min(Math.max(waitedMs / 4, SHORTEST_REST_MS), 5000);
  throw new Postpone(AWAITING_PAGES, "The article's other pages, or its document, are being fetched.", restMs);
}

function isRead(stored: StoredAsset): stored is StoredAsset & { source: SourceRow } {
  return isHeld(stored) && !stored.asset.unread && followedKey(stored.asset) !== null;
}

function lackOf({ asset, source }: StoredAsset): string {
  const why = (asset.error ?? (source && refusalOf(source)))?.message ?? "It had not arrived in time.";
  return `${nameOf(asset.role, asset.url)}: ${why}`;
}

function nameOf(role: AssetRole, url: string): string {
  return role === "page" ? `The article's next page, ${url}, was not read` : `The document ${url} was not kept`;
}

function unfollowed({ metadata }: ParsedDocument): string[] {
  const { next_page, document_urls = [] } = metadata as Behind;
  const names = [
    ...(next_page ? [nameOf("page", next_page.url)] : []),
    ...document_urls.map((url) => nameOf("document", url)),
  ];
  return names.map((name) => `${name}: it was not fetched with this copy of the page. Fetch the page's URL to get it.`);
}

/** The whole article, from the capture that has the most of it, with the reason for each part that is lacking. */
export async function readFollowed(
  context: Context,
  started: StartedRun,
  run: RunRow,
  first: ParsedDocument,
): Promise<{ document: ParsedDocument; followed: string[] }> {
  const { best, blobs } = await context.db.tenant(run.tenant_id, async (tx) => {
    const [best] = (await findFollowed(tx, run.source_id))
      .filter(({ capture, followed }) => capture.assets_listed_at !== null || followed.length > 0)
      .sort((a, b) => b.followed.filter(isRead).length - a.followed.filter(isRead).length);
    return { best, blobs: await findBlobs(tx, best?.followed.map(({ source }) => source?.blob_id ?? null) ?? []) };
  });
  const held = best?.followed.filter(isRead) ?? [];
  const laterPages: ParseRequest["laterPages"] = [];
  for (const { asset, source } of held.filter((each) => each.asset.role === "page")) {
    const bytes = await readBlob(context, blobs.get(source.blob_id) as BlobRow);
    laterPages.push({ bytes, declaredType: asset.declared_type, url: asset.final_url ?? asset.url });
  }
  const whole =
    laterPages.length > 0 ? await readSource(context, { ...started, laterPages }, run.interpretation_config) : first;
  const lacking = best ? best.followed.filter((each) => !isRead(each)).map(lackOf) : unfollowed(first);
  const completeness = lacking.length > 0 ? "partial" : whole.completeness;
  return {
    document: { ...whole, skipped: [...whole.skipped, ...lacking], completeness },
    followed: held.flatMap(({ asset }) => followedKey(asset) ?? []),
  };
}
