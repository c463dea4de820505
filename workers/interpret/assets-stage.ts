import { and, eq, isNotNull, isNull, or } from "drizzle-orm";
import type { Config } from "../../shared/base/config/config.ts";
import type { Reason } from "../../shared/base/errors/larder-error.ts";
import { reasonOf } from "../../shared/base/errors/larder-error.ts";
import { GiveUp } from "../../shared/base/errors/step-errors.ts";
import type { AssetReference, AssetReferences, ParseRequest } from "../../shared/formats/document.ts";
import { haveSameTitle } from "../../shared/formats/html/next-page.ts";
import { parsersOf } from "../../shared/formats/process-parsers.ts";
import { httpClientOf } from "../../shared/net/http/process-client.ts";
import { findBlobs, readBlob } from "../../shared/platform/blobs/read.ts";
import { TAKEDOWN_LOCK } from "../../shared/platform/blocklist.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { NIL_ID } from "../../shared/platform/db/ids.ts";
import type { AssetRow } from "../../shared/platform/db/schema/assets.ts";
import { assets } from "../../shared/platform/db/schema/assets.ts";
import type { BlobRow, SourceRow } from "../../shared/platform/db/schema/blobs.ts";
import { sources } from "../../shared/platform/db/schema/blobs.ts";
import type { CaptureRow, ItemRow } from "../../shared/platform/db/schema/items.ts";
import { captures, items } from "../../shared/platform/db/schema/items.ts";
import { runs } from "../../shared/platform/db/schema/runs.ts";
import { NOW, valuesOf } from "../../shared/platform/db/sql.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import type { Stage } from "../../shared/platform/queue/definition.ts";
import type { Step } from "../../shared/platform/queue/step.ts";
import { asTenantOf, finishStep, finishSteps } from "../../shared/platform/queue/step.ts";
import type { StoredAsset } from "../../shared/record/assets/asset-view.ts";
import { findAssets, refusalOf, selectAssets } from "../../shared/record/assets/asset-view.ts";
import { INTERPRETED_SOURCE_ID } from "../../shared/record/captures/capture-view.ts";
import type { WantedAsset } from "../../shared/record/pipeline/add-assets.ts";
import { addAssets, REUSE_ASSET_MS } from "../../shared/record/pipeline/add-assets.ts";
import { attachDocument } from "../../shared/record/pipeline/attach-document.ts";
import { rereadIfExtended } from "../../shared/record/pipeline/reread.ts";
import { RUN_IS_ACTIVE } from "../../shared/record/runs/run-view.ts";
import { selectorsOf } from "../../shared/record/runs/selectors.ts";

/** Finds, in stored bytes, what a captured page refers to. The fetch worker makes the requests. */
export function assetsStage(context: Context): Stage {
  return {
    kind: "assets",
    concurrency: 2,
    batchSize: 16,
    backoffMs: [1000, 10_000, 60_000],
    async run({ steps, attempt, draining }) {
      // One after another, as the pages of a site lock the same shared assets.
      for (const step of steps) if (!draining.aborted) await attempt(step, () => listCapture(context, step));
    },
    async fail(tx, step, reason) {
      step.log.warn({ reason }, "a page's assets could not be listed");
      await markListed(tx, step.subject_id);
      const isUnread = and(eq(assets.capture_id, step.subject_id), assets.unread, isNotNull(assets.fetched_at));
      await tx.update(assets).set({ unread: false, error: reason }).where(isUnread);
    },
  };
}

/** A capture of a web page whose item and source keep their bytes. */
interface Page {
  capture: CaptureRow;
  item: ItemRow;
  source: SourceRow;
}

/** What reading an asset showed. One that is `unrelated` was taken for the article's next page, and is not. */
interface Reading {
  asset: AssetRow;
  changes?: Partial<Pick<AssetRow, "text_hash" | "error" | "source_id">>;
  references?: AssetReference[];
  unrelated?: boolean;
}

async function listCapture(context: Context, step: Step): Promise<void> {
  const loaded = await asTenantOf(context, step, (tx) => load(tx, step.subject_id));
  // A run may be waiting for this capture to be listed.
  if (!loaded) return finishStep(context, step, (tx) => markListed(tx, step.subject_id));
  const { page, stored, blobs, selectors, needsListing } = loaded;
  const { capture } = page;
  const read = async (source: SourceRow, request: Partial<ParseRequest>): Promise<AssetReferences> => {
    const bytes = await readBlob(context, blobs.get(source.blob_id) as BlobRow);
    const how = { mime: "text/html", selectors, assets: capture.assets ?? "none", ...request };
    return parsersOf(context).references({ content: { bytes }, ...how });
  };
  let first: Promise<AssetReferences> | undefined;
  const readFirst = (): Promise<AssetReferences> => {
    first ??= read(page.source, { url: capture.final_url, declaredType: page.source.declared_type });
    return first;
  };

  async function readAsset({ asset, source }: StoredAsset): Promise<Reading> {
    if (!source || refusalOf(source) || asset.role === "document") return { asset };
    const request = { url: asset.final_url ?? asset.url, declaredType: asset.declared_type };
    try {
      if (asset.role === "style") return { asset, ...(await read(source, { ...request, isStyleSheet: true })) };
      const later = await read(source, { ...request, firstUrl: capture.final_url ?? undefined });
      if (!continues(await readFirst(), later, stored)) return { asset, unrelated: true };
      const references = later.references.map((each) => ({ ...each, lead: false }));
      return { asset, references, changes: { text_hash: later.page?.textHash } };
    } catch (error) {
      if (!(error instanceof GiveUp)) throw error;
      // A wall in place of a page is of no use, but a browser may still make sense of a style sheet.
      return { asset, changes: { error: reasonOf(error), ...(asset.role === "page" && { source_id: null }) } };
    }
  }

  const found = needsListing ? [...(await readFirst()).references] : [];
  const readings: Reading[] = [];
  for (const each of stored) if (canBeRead(each, blobs)) readings.push(await readAsset(each));
  found.push(...readings.flatMap(({ references = [] }) => references));
  const wanted = found
    .filter(({ url }) => capture.assets !== null && url !== capture.final_url)
    .map((reference) => ({ ...reference, error: refusalOfUrl(context, reference.url) }));
  await asTenantOf(context, step, async (tx) => {
    await tx.lock(TAKEDOWN_LOCK, "shared");
    const current = await findPage(tx, capture.id);
    if (current) await commit(tx, context.config, current, readings, wanted);
    // Last, since whoever answers an asset locks this step last.
    await finishSteps(tx, [step]);
  });
}

async function findPage(tx: Tx, captureId: string): Promise<Page | undefined> {
  const [page] = await tx
    .select({ capture: captures, item: items, source: sources })
    .from(captures)
    .innerJoin(items, eq(items.id, captures.item_id))
    .innerJoin(sources, eq(sources.id, INTERPRETED_SOURCE_ID))
    .where(and(eq(captures.id, captureId), isNull(items.released_at), isNull(sources.storage_deleted_at)));
  return page;
}

async function load(tx: Tx, captureId: string) {
  const page = await findPage(tx, captureId);
  if (!page) return undefined;
  const { capture, source } = page;
  const stored = await selectAssets(tx, eq(assets.capture_id, captureId));
  const [config] = await valuesOf(
    tx
      .select({ config: runs.interpretation_config })
      .from(runs)
      .where(and(eq(runs.source_id, source.id), or(eq(runs.id, source.current_run_id ?? NIL_ID), RUN_IS_ACTIVE)))
      .limit(1),
  );
  const isUnlisted = capture.assets !== null && capture.assets_listed_at === null;
  return {
    page,
    stored,
    blobs: await findBlobs(tx, [source.blob_id, ...stored.map((each) => each.source?.blob_id ?? null)]),
    selectors: selectorsOf(config ?? {}),
    needsListing: isUnlisted && source.blob_id !== null && !(await sharesEarlierAssets(tx, page)),
  };
}

/** A page that is watched and has not changed goes on with the assets that it has, and renews them once a day. */
async function sharesEarlierAssets(tx: Tx, { capture, item }: Page): Promise<boolean> {
  if (item.options.refetch_every_ms === undefined) return false;
  const earlier = await findAssets(tx, capture.id);
  const isRecent = ({ asset, source }: StoredAsset): boolean =>
    Date.parse(capture.fetched_at) - Date.parse(asset.created_at) < REUSE_ASSET_MS && !source?.storage_deleted_at;
  if (!earlier[0] || !earlier.every(isRecent)) return false;
  const sameMode = and(eq(captures.id, earlier[0].asset.capture_id), eq(captures.assets, capture.assets ?? "none"));
  return capture.rendered_source_id === null && (await tx.$count(captures, sameMode)) > 0;
}

/** It has been answered, and any bytes that it has are stored and scanned. Settling asks again for the others. */
function canBeRead({ asset, source }: StoredAsset, blobs: Map<string | null, BlobRow>): boolean {
  if (!asset.unread || asset.fetched_at === null) return false;
  if (!source?.blob_id) return true;
  return source.scan_status !== "pending" && blobs.get(source.blob_id)?.status === "uploaded";
}

/** A site that has no such page often answers with the first or the last one again. */
function continues({ page: first }: AssetReferences, { page: later }: AssetReferences, stored: StoredAsset[]): boolean {
  if (!first || !later) return false;
  const isRepeat = [first.textHash, ...stored.map(({ asset }) => asset.text_hash)].includes(later.textHash);
  return !isRepeat && (first.isSureOfNext || haveSameTitle(first.title, later.title));
}

/** A URL that the guard would refuse needs no step. */
function refusalOfUrl(context: Context, url: string): Reason | undefined {
  try {
    httpClientOf(context).check(url);
    return undefined;
  } catch (error) {
    return reasonOf(error);
  }
}

async function markListed(tx: Tx, captureId: string): Promise<void> {
  const isUnlisted = and(eq(captures.id, captureId), isNull(captures.assets_listed_at));
  await tx.update(captures).set({ assets_listed_at: NOW }).where(isUnlisted);
}

async function commit(tx: Tx, config: Config, page: Page, readings: Reading[], wanted: WantedAsset[]): Promise<void> {
  await markListed(tx, page.capture.id);
  for (const { asset, changes, unrelated } of readings) {
    // One whose bytes were lost meanwhile waits again.
    const isIt = and(eq(assets.id, asset.id), isNotNull(assets.fetched_at));
    if (unrelated) await tx.delete(assets).where(isIt);
    else
      await tx
        .update(assets)
        .set({ ...changes, unread: false })
        .where(isIt);
    if (asset.role === "document") await attachDocument(tx, config, asset);
  }
  await addAssets(tx, config, page.capture, wanted);
  await rereadIfExtended(tx, config, page.capture, page.source.id);
}
