import { codeOf, LarderError, messageOf } from "../../base/errors/larder-error.ts";
import type { Context } from "../../platform/context/context.ts";
import { invalidArchive } from "./manifest.ts";
import { commitRows } from "./merge/commit.ts";
import { assertRoom, dropUnusedBlobs, listBlobs, storeBlobs } from "./merge/import-blobs.ts";
import { stageRows } from "./merge/stage.ts";
import { unpack } from "./read/unpack.ts";
import { verify } from "./read/verify.ts";
import { addCount, addProblem, emptyReport, type ImportReport } from "./report.ts";
import type { Workspace } from "./workspace.ts";

const TRIES = 3;

/**
 * Verifies all of an archive, stores its blobs, and then adds its rows in one transaction. Whatever ends an import
 * early leaves at most blobs that nothing refers to, which the next attempt finds in place and collection otherwise takes.
 */
export async function importArchive(
  context: Context,
  tenantId: string,
  workspace: Workspace,
  chunks: AsyncIterable<Buffer>,
): Promise<ImportReport> {
  const { db, config } = context;
  const manifest = await unpack(config, workspace, chunks);
  await verify(workspace, manifest);
  let healed = 0;
  for (let attempt = 1; attempt <= TRIES; attempt++) {
    await db
      .tenant(tenantId, async (tx) => {
        await stageRows(tx, config, workspace, emptyReport("archive"));
        await assertRoom(tx);
        await listBlobs(tx, workspace);
      })
      .catch(throwAsInvalidRows);
    healed += await storeBlobs(context, tenantId, workspace);
    const report = await db
      .tenant(tenantId, async (tx) => {
        const report = emptyReport("archive");
        // Staged afresh, since takedowns and ingestion went on while the blobs were stored.
        await stageRows(tx, config, workspace, report);
        await commitRows(tx, config, report);
        return report;
      })
      .catch((error) => (isRace(error) && attempt < TRIES ? undefined : throwAsInvalidRows(error)));
    if (!report) continue;
    await dropUnusedBlobs(context, tenantId, workspace);
    addCount(report.updated, "blobs", healed);
    for (const path of manifest.damaged) {
      addProblem(
        report,
        "FILE_NOT_EXPORTED",
        `${path} was damaged at the export. Upload or refetch it if it is missed.`,
      );
    }
    return report;
  }
  throw new LarderError("INTERRUPTED", "The tenant kept changing under the import. Run it again.", { status: 503 });
}

/** A blob was collected, or ingestion added one of the same URLs or files, since the rows were staged. */
function isRace(error: unknown): boolean {
  return codeOf(error) === "BLOB_COLLECTED" || codeOf(error) === "23505";
}

/** An error of Postgres about a type, a constraint or one of its own limits is a fault of the archive. */
function throwAsInvalidRows(error: unknown): never {
  if (!/^(21|22|23|54)\w{3}$/.test(codeOf(error) ?? "")) throw error;
  const fault = messageOf(error).replaceAll("staged_", "").slice(0, 300);
  throw invalidArchive(`The archive's rows are not valid: ${fault}.`);
}
