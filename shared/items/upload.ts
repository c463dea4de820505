import { z } from "zod";
import { recordCaptures } from "../captures/record-captures.ts";
import type { Context } from "../context/context.ts";
import { newId } from "../db/ids.ts";
import { createDocuments } from "../entities/documents.ts";
import { PRIORITY } from "../queue/catalogue.ts";
import { checkConfigRequest } from "../runs/run-config.ts";
import { type SourceView, sourceView, viewSources } from "../sources/source-view.ts";
import { takeIn } from "../sources/take-in.ts";
import type { Body } from "../spool/spool.ts";
import { expiryFor } from "./expiry.ts";
import { compactOptions, type ItemOptions } from "./options.ts";

export const uploadResult = z.object({
  item_id: z.uuid(),
  source_id: z.uuid(),
  ...sourceView.pick({ content_hash: true, storage_status: true, raw_store_mode: true }).shape,
  ...sourceView.pick({ mime: true, byte_size: true, oversize_bytes: true }).shape,
  kept_bytes: z.int().describe("How much of the file is kept: all of it, a sample, or 0 for metadata only."),
  deduplicated: z.boolean(),
});
export type UploadResult = z.infer<typeof uploadResult>;

export interface UploadOptions extends Pick<ItemOptions, "interpretation_config" | "oversize"> {
  filename?: string | null | undefined;
  declaredType?: string | null | undefined;
  interpret?: boolean | undefined;
  contentLicense?: string | undefined;
}

/** Each upload is an item of its own, though its bytes are stored only once. `finalOptions` is asked after the body. */
export async function upload(
  context: Context,
  tenantId: string,
  body: Body,
  how: UploadOptions,
  finalOptions = (): UploadOptions => how,
): Promise<UploadResult> {
  const taking = { declaredType: how.declaredType, name: how.filename, oversize: how.oversize };
  const taken = await takeIn(context, tenantId, body, taking, async (tx, { source, deduplicated }, arrival) => {
    const { filename, interpret = true, contentLicense, interpretation_config } = finalOptions();
    await checkConfigRequest(tx, context.config, interpretation_config);
    const id = newId();
    await tx.insert("items", [
      {
        id,
        original_filename: filename || null,
        stage: "storing",
        interpret,
        priority: PRIORITY.interactive,
        options: compactOptions({ interpretation_config }),
        content_license: contentLicense ?? null,
        expires_at: expiryFor(context.config, "pending"),
      },
    ]);
    await createDocuments(tx, [{ id }]);
    await recordCaptures(tx, context, [
      { itemId: id, sourceId: source.id, facts: { declared_type: arrival.declaredType } },
    ]);
    const kept_bytes = source.raw_store_mode === "full" ? source.byte_size : (arrival.kept?.size ?? 0);
    const [view] = await viewSources(tx, [source.id]);
    return { item_id: id, kept_bytes, deduplicated, source: view as SourceView };
  });
  // The upload stands whether or not this second look succeeds.
  const [now = taken.source] = await context.db
    .tenant(tenantId, (tx) => viewSources(tx, [taken.source.id]))
    .catch(() => []);
  const { id, content_hash, storage_status, raw_store_mode, mime, byte_size, oversize_bytes } = now;
  const { item_id, kept_bytes, deduplicated } = taken;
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
  };
}
