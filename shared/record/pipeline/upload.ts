import { and, eq, isNull } from "drizzle-orm";
import { z } from "zod";
import { parseWebUrl } from "../../base/urls/identity.ts";
import { findBlocked, takenDown } from "../../platform/blocklist.ts";
import type { Context } from "../../platform/context/context.ts";
import { newId } from "../../platform/db/ids.ts";
import type { ItemOptions } from "../../platform/db/json/item-options.ts";
import { items } from "../../platform/db/schema/items.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import { cancelSteps } from "../../platform/queue/record-steps.ts";
import type { Body } from "../../platform/spool/spool.ts";
import { createDocuments } from "../entities/documents.ts";
import { expiryFor } from "../items/expiry.ts";
import { findItemHashes, urlHashOf } from "../items/item-identity.ts";
import { compactOptions } from "../items/options.ts";
import { checkConfigRequest } from "../runs/run-config.ts";
import { type SourceView, sourceView, viewSources } from "../sources/source-view.ts";
import type { AddedUrl } from "./add-urls.ts";
import { receiveFile } from "./receive-file.ts";
import { recordCaptures } from "./record-captures.ts";
import { submitUrls } from "./submit-urls.ts";

export const uploadResult = z.object({
  item_id: z.uuid(),
  source_id: z.uuid(),
  ...sourceView.pick({ content_hash: true, storage_status: true, raw_store_mode: true }).shape,
  ...sourceView.pick({ mime: true, byte_size: true, oversize_bytes: true }).shape,
  kept_bytes: z.int().describe("How much of the file is kept: all of it, a sample, or 0 for metadata only."),
  deduplicated: z.boolean(),
  created: z.boolean().describe("False if `reuse` or `url` found an earlier item."),
});
export type UploadResult = z.infer<typeof uploadResult>;

export interface UploadOptions extends Pick<ItemOptions, "interpretation_config" | "oversize" | "ocr_languages"> {
  filename?: string | null | undefined;
  declaredType?: string | null | undefined;
  interpret?: boolean | undefined;
  contentLicense?: string | undefined;
  /** Add a capture to the item that has these bytes under this filename, if there is one. */
  reuse?: boolean | undefined;
  /** Add a capture to this URL's item, which is made if need be, and not fetched. */
  url?: string | undefined;
}

/** An upload is an item of its own without `reuse` or `url`; its bytes are stored once. `finalOptions` is asked after the body. */
export async function upload(
  context: Context,
  tenantId: string,
  actor: string,
  body: Body,
  how: UploadOptions,
  finalOptions = (): UploadOptions => how,
): Promise<UploadResult> {
  if (how.url !== undefined) parseWebUrl(how.url);
  const taking = { declaredType: how.declaredType, name: how.filename, oversize: how.oversize };
  const taken = await receiveFile(context, tenantId, body, taking, async (tx, { source, deduplicated }, arrival) => {
    const options = finalOptions();
    await checkConfigRequest(tx, context.config, options.interpretation_config);
    const { id, created, url } = await itemFor(tx, context, actor, source.id, options);
    const facts = { declared_type: arrival.declaredType, final_url: url };
    await recordCaptures(tx, context, [{ itemId: id, sourceId: source.id, facts }]);
    const kept_bytes = source.raw_store_mode === "full" ? source.byte_size : (arrival.kept?.size ?? 0);
    const [view] = await viewSources(tx, [source.id]);
    return { item_id: id, kept_bytes, deduplicated, created, source: view as SourceView };
  });
  // The upload stands whether or not this second look succeeds.
  const [now = taken.source] = await context.db
    .tenant(tenantId, (tx) => viewSources(tx, [taken.source.id]))
    .catch(() => []);
  const { id, content_hash, storage_status, raw_store_mode, mime, byte_size, oversize_bytes } = now;
  const { item_id, kept_bytes, deduplicated, created } = taken;
  return {
    item_id,
    source_id: id,
    content_hash,
    storage_status,
    raw_store_mode,
    mime,
    byte_size,
    oversize_bytes,
    kept_bytes,
    deduplicated,
    created,
  };
}

async function itemFor(
  tx: Tx,
  context: Context,
  actor: string,
  sourceId: string,
  options: UploadOptions,
): Promise<{ id: string; created: boolean; url: string | null }> {
  if (options.url === undefined) {
    const earlier = options.reuse ? await findEarlier(tx, sourceId, options.filename || null) : undefined;
    return { id: earlier ?? (await createItem(tx, context, options)), created: earlier === undefined, url: null };
  }
  const { interpret, contentLicense, interpretation_config, ocr_languages } = options;
  const how = { interpret, contentLicense, interpretation_config, ocr_languages };
  const [{ id, created, url }] = (await submitUrls(tx, context.config, actor, [options.url], how)) as [AddedUrl];
  if ((await findBlocked(tx, [urlHashOf(url), ...(await findItemHashes(tx, [url]))])).size > 0) throw takenDown();
  if (created) await cancelSteps(tx, "fetch", [id]);
  const { origin, pathname, search } = new URL(url);
  return { id, created, url: origin + pathname + search };
}

/** The source is locked by now, so two uploads of it cannot both find nothing. */
async function findEarlier(tx: Tx, sourceId: string, filename: string | null): Promise<string | undefined> {
  const sameName = filename === null ? isNull(items.original_filename) : eq(items.original_filename, filename);
  const [earlier] = await tx
    .select({ id: items.id })
    .from(items)
    .where(and(eq(items.latest_source_id, sourceId), isNull(items.url), sameName, isNull(items.deleted_at)))
    .orderBy(items.id)
    .limit(1);
  return earlier?.id;
}

async function createItem(tx: Tx, { config }: Context, options: UploadOptions): Promise<string> {
  const { filename, interpret = true, contentLicense, interpretation_config } = options;
  const id = newId();
  await tx.insert(items).values({
    id,
    original_filename: filename || null,
    stage: "storing",
    interpret,
    priority: PRIORITY.interactive,
    options: compactOptions({ interpretation_config, ocr_languages: options.ocr_languages }),
    content_license: contentLicense ?? null,
    expires_at: expiryFor(config, "pending"),
  });
  await createDocuments(tx, [{ id }]);
  return id;
}
