import { type Context, perContext } from "../context/context.ts";
import { repeat } from "../context/repeat.ts";
import { isDatabaseOutage } from "../db/database.ts";
import { spool_files } from "../db/schema/blobs.ts";
import { processes } from "../db/schema/steps.ts";
import { anyOf, valuesOf } from "../db/sql.ts";
import type { Tx } from "../db/transaction.ts";
import type { SpoolName } from "./spool.ts";

/**
 * Removes files that no row refers to and whose writer is dead. `keepSources` records a file only while it holds its
 * writer's row, so once that row is gone no reference can appear. A protected file was recorded by some database, and
 * is only counted as unknown.
 */
export async function sweepSpool(
  { spool, db }: Context,
  { dryRun = false, removeUnknown = false } = {},
): Promise<{ swept: number; unknown: number }> {
  const counts = { swept: 0, unknown: 0 };
  const files = await spool.list();
  if (files.length === 0) return counts;
  const orphans = await db.system(async (tx) => {
    const alive = new Set(await valuesOf(tx.select({ id: processes.id }).from(processes)));
    const disowned = files.filter((file) => !alive.has(file.writer_id));
    const recorded = await findRecorded(tx, disowned);
    return disowned.filter((file) => !recorded.has(file.id));
  });
  for (const file of orphans) {
    const kept = !removeUnknown && (await spool.isProtected(file));
    counts[kept ? "unknown" : "swept"]++;
    if (!kept && !dryRun) await spool.remove(file);
  }
  return counts;
}

/** For a file whose recording threw. If the connection broke at the commit, only Postgres can say what happened. */
export async function abandonSpoolFile(context: Context, file: SpoolName, error: unknown): Promise<void> {
  if (isDatabaseOutage(error)) inDoubt(context).set(file, performance.now());
  else await context.spool.remove(file);
}

async function findRecorded(tx: Tx, files: SpoolName[]): Promise<Set<string>> {
  const ids = files.map((file) => file.id);
  return new Set(await valuesOf(tx.select({ id: spool_files.id }).from(spool_files).where(anyOf(spool_files.id, ids))));
}

const inDoubt = perContext((context) => {
  const files = new Map<SpoolName, number>();
  const waitMs = context.config.services.leaseMs;
  const resolve = async (): Promise<void> => {
    for (const [file, since] of files) {
      if (performance.now() - since < waitMs) continue;
      const recorded = await context.db.system((tx) => findRecorded(tx, [file]));
      if (!recorded.has(file.id)) await context.spool.remove(file);
      files.delete(file);
    }
  };
  context.onClose(repeat(context.log, "check spool files in doubt", waitMs / 2, resolve));
  return files;
});
