import { codeOf, messageOf } from "../../shared/base/errors/larder-error.ts";
import { GiveUp, Postpone } from "../../shared/base/errors/step-errors.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { newId } from "../../shared/platform/db/ids.ts";
import type { ArtifactRow, RunRow } from "../../shared/platform/db/schema/runs.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import { findArtifact, readArtifact } from "../../shared/record/artifacts/read.ts";

const STORE_DOWN_WAIT_MS = 5000;

/** Undefined if the run has no artifact of that name. */
export async function readRunArtifact(
  context: Context,
  run: Pick<RunRow, "id" | "tenant_id">,
  name: string,
): Promise<string | undefined> {
  try {
    const artifact = await context.db.tenant(run.tenant_id, (tx) => findArtifact(tx, { run_id: run.id }, name));
    return artifact && (await readArtifact(context, artifact)).toString();
  } catch (error) {
    if (codeOf(error) === "BYTES_GONE") throw new GiveUp("BYTES_GONE", messageOf(error));
    if (codeOf(error) === "STORE_UNAVAILABLE")
      throw new Postpone("STORE_UNAVAILABLE", messageOf(error), STORE_DOWN_WAIT_MS);
    throw error;
  }
}

/** The copies share their blobs. The originals stay locked, so the collector cannot release those meanwhile. */
export async function copyArtifacts(tx: Tx, fromRunId: string, toRunId: string, names: string[]): Promise<void> {
  const originals = await tx.rows<ArtifactRow>(
    "select * from artifacts where run_id = $1 and name = any($2) and num_nonnulls(inline, blob_id) = 1 for share",
    [fromRunId, names],
  );
  await tx.insertRaw(
    "artifacts",
    originals.map(({ created_at, ...artifact }) => ({ ...artifact, id: newId(), run_id: toRunId })),
    "on conflict do nothing",
  );
}
