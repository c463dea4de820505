import { and, desc, eq, getTableColumns, isNotNull, isNull } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import type { Config } from "../../shared/base/config/config.ts";
import { formatSize } from "../../shared/base/config/units.ts";
import type { Reason } from "../../shared/base/errors/larder-error.ts";
import { reasonOf } from "../../shared/base/errors/larder-error.ts";
import { Postpone } from "../../shared/base/errors/step-errors.ts";
import { isText } from "../../shared/base/mime/types.ts";
import { withLoginOf } from "../../shared/base/urls/login.ts";
import type { PoliteRequest } from "../../shared/net/hosts/polite-get.ts";
import { politeGet } from "../../shared/net/hosts/polite-get.ts";
import type { Visit } from "../../shared/net/hosts/visit.ts";
import { findBlocked, TAKEDOWN_LOCK, takenDown } from "../../shared/platform/blocklist.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import type { AssetRow } from "../../shared/platform/db/schema/assets.ts";
import { assets } from "../../shared/platform/db/schema/assets.ts";
import { sources } from "../../shared/platform/db/schema/blobs.ts";
import { captures, items } from "../../shared/platform/db/schema/items.ts";
import { anyOf, columnOfRow, noneOf, scalar, total, truthOf, valuesOf } from "../../shared/platform/db/sql.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import type { AssetRole } from "../../shared/platform/db/vocabulary.ts";
import type { Step } from "../../shared/platform/queue/step.ts";
import { asTenantOf, finishSteps } from "../../shared/platform/queue/step.ts";
import { abandonSpoolFile } from "../../shared/platform/spool/leftovers.ts";
import { assertSpoolRoom } from "../../shared/platform/spool/room.ts";
import { FOLLOWED_ROLES, isFollowed } from "../../shared/record/assets/asset-steps.ts";
import { urlHashOf } from "../../shared/record/items/item-identity.ts";
import type { AssetAnswer, AssetCopy } from "../../shared/record/pipeline/asset-answers.ts";
import {
  ASSET_IS_SOUND,
  answerAssets,
  answerFrom,
  copyOf,
  findReusable,
  lockKeptSources,
} from "../../shared/record/pipeline/asset-answers.ts";
import type { Arrival } from "../../shared/record/sources/arrival.ts";
import { receive } from "../../shared/record/sources/arrival.ts";
import type { Kept, Refused } from "../../shared/record/sources/keep-sources.ts";
import { keepSources } from "../../shared/record/sources/keep-sources.ts";
import { httpError } from "./failure.ts";

/** Below LARDER_FETCH_TIMEOUT, which allows for large documents. */
const ASSET_TIMEOUT_MS = 120_000;

const EXPECTED: Record<AssetRole, { name: string; accept: string; fits: (mime: string) => boolean }> = {
  style: { name: "a style sheet", accept: "text/css,*/*;q=0.1", fits: (mime) => isText(mime) && mime !== "text/html" },
  image: { name: "a picture", accept: "image/*,*/*;q=0.5", fits: (mime) => /^image\/|font/.test(mime) },
  font: { name: "a font", accept: "*/*", fits: (mime) => /font|svg/.test(mime) },
  page: {
    name: "a web page",
    accept: "text/html,application/xhtml+xml,*/*;q=0.5",
    fits: (mime) => mime === "text/html",
  },
  document: { name: "a PDF", accept: "application/pdf,*/*;q=0.5", fits: (mime) => mime === "application/pdf" },
};

type Waiting = AssetRow & { item_url: string | null; page_url: string | null; is_wanted: boolean; held_bytes: number };

/** The assets that one request is to answer, and the last copy of their URL, for which a 304 may stand. */
interface AssetPlan {
  waiting: [Waiting, ...Waiting[]];
  held: AssetRow | undefined;
}

/** Whether the step is an asset's, as opposed to an item's. */
export async function isAssetStep(tx: Tx, step: Step): Promise<boolean> {
  return (await tx.$count(items, eq(items.id, step.subject_id))) === 0;
}

/** One request, for every page that waits for the URL. A page that comes meanwhile makes the step run again. */
export async function fetchAsset(context: Context, visit: Visit, step: Step, leaveHost: () => void): Promise<void> {
  const plan = await asTenantOf(context, step, (tx) => planFetch(tx, context.config, step));
  if (!plan) return;
  await assertSpoolRoom(context);
  const { copy, arrival } = await download(context, visit, step, plan);
  leaveHost();
  const isKept = await asTenantOf(context, step, (tx) => commit(tx, context, step, plan, copy, arrival)).catch(
    async (error) => {
      if (arrival) await abandonSpoolFile(context, arrival.file, error);
      throw error;
    },
  );
  if (arrival && !isKept) await context.spool.remove(arrival.file);
}

/** An asset's failure is recorded on it, and fails nothing else. */
export async function failAsset(tx: Tx, config: Config, step: Step, reason: Reason): Promise<void> {
  const ids = await valuesOf(tx.select({ id: assets.id }).from(assets).where(eq(assets.fetch_id, step.subject_id)));
  await answerAssets(tx, config, ids, { error: { code: reason.code, message: reason.message } });
}

function readWaiting(tx: Tx, step: Step): Promise<Waiting[]> {
  const other = alias(assets, "other");
  const heldBytes = tx
    .select({ bytes: total(sources.byte_size) })
    .from(other)
    .innerJoin(sources, eq(sources.id, other.source_id))
    .where(
      and(eq(other.capture_id, assets.capture_id), isNotNull(other.fetched_at), noneOf(other.role, FOLLOWED_ROLES)),
    );
  return tx
    .select({
      ...getTableColumns(assets),
      item_url: items.url,
      page_url: columnOfRow(captures.final_url, assets.capture_id),
      is_wanted: truthOf(and(isNull(items.deleted_at), isNull(items.released_at))),
      held_bytes: scalar(heldBytes).mapWith(Number),
    })
    .from(assets)
    .innerJoin(items, eq(items.id, assets.item_id))
    .where(eq(assets.fetch_id, step.subject_id))
    .orderBy(assets.id);
}

function refusalFor({ fetch }: Config, asset: Waiting, blocked: Set<string>): Reason | undefined {
  if (blocked.has(asset.url_hash)) return reasonOf(takenDown());
  if (!asset.is_wanted) return { code: "CANCELLED", message: "Its item was deleted first. Refetch the item." };
  if (isFollowed(asset) || asset.held_bytes < fetch.maxPageAssetsSize) return undefined;
  const message = `The page's assets have reached ${formatSize(fetch.maxPageAssetsSize)}. Raise LARDER_MAX_PAGE_ASSETS_SIZE and refetch.`;
  return { code: "LIMIT_EXCEEDED", message };
}

/** Answers the assets that need no request. If that is all of them, it ends the step. */
async function planFetch(tx: Tx, config: Config, step: Step): Promise<AssetPlan | undefined> {
  const all = await readWaiting(tx, step);
  const blocked = await findBlocked(tx, all[0] ? [all[0].url_hash] : []);
  const reusable = await findReusable(tx, all);
  const kept = await lockKeptSources(
    tx,
    [...reusable.values()].map(({ source_id }) => source_id),
  );
  const waiting: Waiting[] = [];
  for (const asset of all) {
    const [error, other] = [refusalFor(config, asset, blocked), reusable.get(asset.id)];
    if (error) await answerAssets(tx, config, [asset.id], { error });
    else if (other && (other.error || kept.has(other.source_id)))
      await answerAssets(tx, config, [asset.id], answerFrom(other));
    else waiting.push(asset);
  }
  const [first, ...others] = waiting;
  if (!first) return void (await finishSteps(tx, [step]));
  const [held] = await tx
    .select()
    .from(assets)
    .where(
      and(eq(assets.url_hash, first.url_hash), eq(assets.url, first.url), isNotNull(assets.fetched_at), ASSET_IS_SOUND),
    )
    .orderBy(desc(assets.fetched_at))
    .limit(1);
  return { waiting: [first, ...others], held };
}

function download(
  context: Context,
  visit: Visit,
  step: Step,
  { waiting: [asset], held }: AssetPlan,
): Promise<{ copy: AssetCopy; arrival?: Arrival }> {
  const { fetch, storage } = context.config;
  const { origin } = new URL(asset.page_url ?? asset.url);
  const isSmall = !isFollowed(asset) && fetch.maxAssetSize < storage.maxRaw;
  const request: PoliteRequest = {
    tenantId: step.tenant_id,
    url: asset.item_url ? withLoginOf(asset.item_url, asset.url) : asset.url,
    visit,
    signal: step.signal,
    // A page must not make Larder use a login for another site.
    credentialsFor: origin,
    validators: held && { etag: held.etag, lastModified: held.last_modified, url: held.final_url },
    // Many sites give their pictures only to their own pages.
    headers: { accept: EXPECTED[asset.role].accept, referer: `${origin}/` },
    maxBytes: isSmall ? fetch.maxAssetSize : storage.maxRaw,
    maxBytesSetting: isSmall ? "LARDER_MAX_ASSET_SIZE" : "LARDER_MAX_RAW",
    timeoutMs: isFollowed(asset) ? fetch.fetchTimeoutMs : Math.min(fetch.fetchTimeoutMs, ASSET_TIMEOUT_MS),
    followRefresh: isFollowed(asset),
  };
  return politeGet(context, request, async (response) => {
    const { url, status, headers, body } = response;
    if (status === 304 && held?.final_url === url) return { copy: copyOf(held) };
    if (status !== 200) throw httpError(response);
    const declaredType = headers["content-type"] ?? null;
    const validators = { etag: headers.etag ?? null, last_modified: headers["last-modified"] ?? null };
    return {
      copy: { source_id: null, final_url: url, declared_type: declaredType, ...validators },
      arrival: await receive(context, body, { declaredType, name: url, whole: true }),
    };
  });
}

/** Returns whether the arrival was kept. */
async function commit(
  tx: Tx,
  context: Context,
  step: Step,
  plan: AssetPlan,
  copy: AssetCopy,
  arrival: Arrival | undefined,
): Promise<boolean> {
  // A takedown deletes its pages' assets, so those that are left are read under its lock.
  await tx.lock(TAKEDOWN_LOCK, "shared");
  const planned = plan.waiting.map(({ id }) => id);
  const waiting = await tx.select({ id: assets.id, role: assets.role }).from(assets).where(anyOf(assets.id, planned));
  const misfits = arrival ? waiting.filter(({ role }) => !EXPECTED[role].fits(arrival.mime)) : [];
  const ids = waiting.flatMap((asset) => (misfits.includes(asset) ? [] : asset.id));
  let answer: AssetAnswer = { ...copy, error: null };
  if (!arrival && !(await lockKeptSources(tx, [copy.source_id])).has(copy.source_id)) {
    throw new Postpone("BYTES_GONE", "The bytes were collected during the request, so it is made again in full.", 0);
  }
  if (arrival && ids.length > 0) {
    const urlHashes = [plan.waiting[0].url_hash, urlHashOf(copy.final_url ?? plan.waiting[0].url)];
    const [outcome] = (await keepSources(tx, context, [{ arrival, priority: step.priority, urlHashes }])) as [
      Kept | Refused,
    ];
    answer = "refusal" in outcome ? { error: reasonOf(outcome.refusal) } : { ...answer, source_id: outcome.source.id };
  }
  await finishSteps(tx, [step]);
  await answerAssets(tx, context.config, ids, answer);
  for (const { id, role } of misfits) {
    const message = `The site answered with ${arrival?.mime}, which is not ${EXPECTED[role].name}.`;
    await answerAssets(tx, context.config, [id], { error: { code: "WRONG_TYPE", message } });
  }
  return ids.length > 0 && answer.error === null;
}
