import { and, inArray } from "drizzle-orm";
import { codeOf } from "../../base/errors/larder-error.ts";
import { putBlob, undoPut } from "../../platform/blobs/put.ts";
import { findBlobs } from "../../platform/blobs/read.ts";
import { markStored } from "../../platform/blobs/reserve.ts";
import type { Context } from "../../platform/context/context.ts";
import type { BlobRow, SourceRow, SpoolFileRow } from "../../platform/db/schema/blobs.ts";
import { sources, spool_files } from "../../platform/db/schema/blobs.ts";
import { anyOf, jsonText } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { cancelStepsOf } from "../../platform/queue/record-steps.ts";
import { keepPreview } from "../sources/preview.ts";
import { adoptStoredCopies, forgetLostFiles } from "./lost-files.ts";
import { scanSpooled } from "./quarantine.ts";
import { recoverLostSource } from "./returned-files.ts";
import { settleSources } from "./settle.ts";

interface Spooled {
  file: SpoolFileRow;
  source: SourceRow;
  blob: BlobRow | undefined;
}

/**
 * Moves spool files into the store. A file is removed only after the commit that says its blob is stored, and its row
 * and step only after the file, so a death at any line is mended by running this again. Returns the error of each file
 * that stays. It needs no claim: two callers do the same thing.
 */
export async function storeSpooled(context: Context, tenantId: string, ids: string[]): Promise<Map<string, unknown>> {
  const { db, spool } = context;
  const errors = new Map<string, unknown>();
  const stored: Spooled[] = [];
  const lost: Spooled[] = [];
  const all = await loadRecovering(context, tenantId, ids);
  const puts = new Map<string, Promise<void>>();
  await Promise.all(
    all.map(async (each) => {
      // Copies of one blob take turns, so that the second finds the first's work done.
      const before = each.blob && puts.get(each.blob.id);
      const put = store(context, each, before);
      if (each.blob) puts.set(each.blob.id, put);
      await put.then(
        () => stored.push(each),
        (error) => (isFileLost(error) ? lost.push(each) : errors.set(each.file.id, error)),
      );
    }),
  );

  for (const { file } of all) if (errors.has(file.id)) await spool.protect(file);

  const blobs = stored.flatMap(({ blob }) => blob ?? []);
  if (stored.length > 0) {
    const standing = await db.tenant(tenantId, (tx) => commitStored(tx, context, stored, blobs));
    for (const blob of blobs) if (!standing.has(blob.id)) await undoPut(context, blob);
  }

  const lostIds = lost.map(({ file }) => file.id);
  if (lost.length > 0) await adoptStoredCopies(context, tenantId, lostIds);

  await Promise.all([...stored, ...lost].map(({ file }) => spool.remove(file)));
  const ended = ids.filter((id) => !errors.has(id));
  await db.tenant(
    tenantId,
    async (tx) => {
      await forgetLostFiles(tx, context.config, lostIds);
      await tx.delete(spool_files).where(anyOf(spool_files.id, ended));
      await cancelStepsOf(tx, ended);
    },
    { lossy: true },
  );
  return errors;
}

async function loadRecovering(context: Context, tenantId: string, ids: string[]): Promise<Spooled[]> {
  const all = await context.db.tenant(tenantId, (tx) => load(tx, ids));
  const returned = all.filter(({ source }) => source.deletion_reason === "lost");
  for (const { file, source } of returned) await recoverLostSource(context, file, source);
  return returned.length === 0 ? all : context.db.tenant(tenantId, (tx) => load(tx, ids));
}

async function load(tx: Tx, ids: string[]): Promise<Spooled[]> {
  const files = await tx.select().from(spool_files).where(anyOf(spool_files.id, ids));
  const sourceIds = files.map((file) => file.source_id);
  const found = await tx.select().from(sources).where(anyOf(sources.id, sourceIds));
  const blobs = await findBlobs(
    tx,
    files.map((file) => file.blob_id),
  );
  return files.map((file) => {
    const blob = blobs.get(file.blob_id);
    const source = found.find(({ id }) => id === file.source_id) as SourceRow;
    return { file, source, blob: blob?.status === "deleting" ? undefined : blob };
  });
}

async function store(context: Context, { file, source, blob }: Spooled, before?: Promise<void>): Promise<void> {
  const path = context.spool.pathOf(file);
  const justStored = await before?.then(
    () => true,
    () => false,
  );
  if (source.storage_deleted_at === null && source.raw_store_mode !== "full" && source.preview === null) {
    // The whole of it exists only here, so it is scanned here, before anything parses it.
    if (await scanSpooled(context, source, path)) await keepPreview(context, source, path);
  }
  if (blob && !justStored) await putBlob(context, blob, { path });
}

async function commitStored(tx: Tx, context: Context, stored: Spooled[], blobs: BlobRow[]): Promise<Set<string>> {
  const standing = await markStored(tx, blobs);
  const sourceIds = stored.map(({ source }) => source.id);
  if (blobs.some((blob) => blob.integrity === "corrupted" || blob.integrity === "missing")) {
    const wasDamaged = inArray(jsonText(sources.run_error, "code"), ["HASH_MISMATCH", "BLOB_MISSING"]);
    await tx
      .update(sources)
      .set({ run_error: null })
      .where(and(anyOf(sources.id, sourceIds), wasDamaged));
  }
  await settleSources(tx, context.config, sourceIds);
  return standing;
}

function isFileLost(error: unknown): boolean {
  return codeOf(error) === "SPOOL_FILE_MISSING" || codeOf(error) === "HASH_MISMATCH";
}
