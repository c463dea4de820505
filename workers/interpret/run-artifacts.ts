import { codeOf, messageOf } from "../../shared/base/errors/larder-error.ts";
import { GiveUp, Postpone } from "../../shared/base/errors/step-errors.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import type { RunRow } from "../../shared/platform/db/schema/runs.ts";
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
