import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { and, eq, getTableColumns, inArray } from "drizzle-orm";
import { codeOf } from "../../base/errors/larder-error.ts";
import type { Context } from "../../platform/context/context.ts";
import type { SpoolFileRow } from "../../platform/db/schema/blobs.ts";
import { blobs, sources, spool_files } from "../../platform/db/schema/blobs.ts";
import { anyOf } from "../../platform/db/sql.ts";
import type { Problem } from "./problem.ts";

type OnlyCopy = SpoolFileRow & { content_hash: string };

/** Looks at this machine's spool files whose bytes the store does not have yet. */
export async function checkSpool({ db, spool }: Context, tenantId: string, readData: boolean): Promise<Problem[]> {
  const onlyCopies = (ids?: string[]): Promise<OnlyCopy[]> =>
    db.tenant(tenantId, (tx) =>
      tx
        .select({ ...getTableColumns(spool_files), content_hash: sources.content_hash })
        .from(spool_files)
        .innerJoin(blobs, eq(blobs.id, spool_files.blob_id))
        .innerJoin(sources, eq(sources.id, spool_files.source_id))
        .where(
          and(
            eq(spool_files.spool_id, spool.id),
            inArray(blobs.status, ["pending", "failed"]),
            ids && anyOf(spool_files.id, ids),
          ),
        ),
    );
  const bad: string[] = [];
  for (const file of await onlyCopies()) if (!(await isWhole(spool.pathOf(file), file, readData))) bad.push(file.id);
  if (bad.length === 0) return [];
  // A file is removed only after the commit that stores its blob, so one that is still waited for is truly lost.
  return (await onlyCopies(bad)).map(({ source_id, content_hash }) => ({
    code: "SPOOL_FILE_DAMAGED",
    message: "The spool file that holds these bytes for the store is gone or damaged. Upload or refetch them.",
    tenant_id: tenantId,
    source_id,
    content_hash,
  }));
}

async function isWhole(path: string, file: OnlyCopy, readData: boolean): Promise<boolean> {
  try {
    if (!readData) return (await stat(path)).size === file.size;
    const hash = createHash("sha256");
    for await (const chunk of createReadStream(path)) hash.update(chunk);
    return hash.digest("hex") === file.content_hash;
  } catch (error) {
    if (codeOf(error) === "ENOENT") return false;
    throw error;
  }
}
