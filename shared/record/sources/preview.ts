import { createReadStream, existsSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import { and, eq, isNull } from "drizzle-orm";
import { LarderError, reasonOf } from "../../base/errors/larder-error.ts";
import { GiveUp } from "../../base/errors/step-errors.ts";
import { isArchiveOrMedia, isText } from "../../base/mime/types.ts";
import type { ParseRequest } from "../../formats/document.ts";
import { cutText } from "../../formats/pages.ts";
import { parsersOf } from "../../formats/process-parsers.ts";
import type { Context } from "../../platform/context/context.ts";
import type { SourceRow } from "../../platform/db/schema/blobs.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import { failThumbnail, saveThumbnail } from "./thumbnail.ts";

type WholeFile = ParseRequest & { content: { path: string } };

/** The preview lives in the source's row. */
const MAX_PREVIEW_TEXT = 50_000;
const MAX_PREVIEW_METADATA = 200_000;
const NOT_KEPT_WHOLE = "The original is larger than LARDER_MAX_RAW, so it was neither kept nor read whole.";

/**
 * Reads what can be read from an original that is not kept whole, while the whole of it is still in the spool.
 * A fault of the file never keeps it there. An empty preview leaves the reading to the stored sample.
 */
export async function keepPreview(context: Context, source: SourceRow, path: string): Promise<void> {
  const request = { content: { path }, mime: source.mime, declaredType: source.declared_type, glance: true };
  try {
    // The thumbnail goes first: if the store is down, nothing slow has been done in vain.
    if (source.thumbnail_status === null) await keepThumbnail(context, source, request);
    const preview = await readPreview(context, source, request);
    await context.db.tenant(source.tenant_id, (tx) =>
      tx
        .update(sources)
        .set({ preview })
        .where(
          and(
            eq(sources.id, source.id),
            isNull(sources.storage_deleted_at),
            eq(sources.raw_store_mode, source.raw_store_mode),
          ),
        ),
    );
  } catch (error) {
    if (existsSync(path)) throw error;
    throw new LarderError("SPOOL_FILE_MISSING", "The spool file has gone.", { cause: error });
  }
}

async function keepThumbnail(context: Context, source: SourceRow, request: ParseRequest): Promise<void> {
  try {
    await saveThumbnail(context, source, await parsersOf(context).thumbnail(request));
  } catch (error) {
    if (!(error instanceof GiveUp)) throw error;
    context.log.info({ source_id: source.id, code: error.code }, "a thumbnail failed");
    await context.db.tenant(source.tenant_id, (tx) => failThumbnail(tx, source.id));
  }
}

async function readPreview(context: Context, source: SourceRow, request: WholeFile): Promise<SourceRow["preview"]> {
  const hasSample = source.raw_store_mode === "partial";
  if (hasSample && isText(source.mime)) return {};
  try {
    const document = await parsersOf(context).parse(request);
    const fits = JSON.stringify(document.metadata).length <= MAX_PREVIEW_METADATA;
    const bounded = { ...document, markdown: null, metadata: fits ? document.metadata : {} };
    if (isArchiveOrMedia(source.mime)) return { ...bounded, ...cutText(document, MAX_PREVIEW_TEXT) };
    // Mode none keeps none of the text either.
    const kept = hasSample ? cutText(document, MAX_PREVIEW_TEXT) : { text: "", pages: [] };
    return { ...bounded, ...kept, completeness: kept.text ? "partial" : "metadata_only", skipped: [NOT_KEPT_WHOLE] };
  } catch (error) {
    if (!(error instanceof GiveUp)) throw error;
    if (error.code === "ENCRYPTED") return { refusal: reasonOf(error) };
    // What was too much as a whole, or is damaged further on, may yet have a readable start.
    const isDamaged = error.code === "UNREADABLE" && source.byte_size > context.config.storage.maxRaw;
    if (hasSample && (!isDamaged || (await sampleHasText(context, request)))) return {};
    return isDamaged ? { refusal: reasonOf(error) } : { completeness: "metadata_only", skipped: [error.message] };
  }
}

async function sampleHasText(context: Context, { content, ...request }: WholeFile): Promise<boolean> {
  const { sample, maxRaw } = context.config.storage;
  const bytes = await buffer(createReadStream(content.path, { end: Math.min(sample, maxRaw) - 1 }));
  try {
    return (await parsersOf(context).parse({ ...request, content: { bytes }, truncated: true })).text !== "";
  } catch (error) {
    if (error instanceof GiveUp) return false;
    throw error;
  }
}
