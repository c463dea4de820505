import type { Context } from "../../shared/platform/context/context.ts";
import type { BlobRow, SourceRow } from "../../shared/platform/db/schema/blobs.ts";
import type { RunRow } from "../../shared/platform/db/schema/runs.ts";
import { asTenantOf, type Step } from "../../shared/platform/queue/step.ts";
import { itemOf, nameInLog } from "./run-log.ts";

export interface StartedRun {
  step: Step;
  /** Undefined if the run has ended meanwhile. */
  run: RunRow | undefined;
  source: SourceRow & { item_id: string | null; url: string | null; filename: string | null; replaces_result: boolean };
  blob: BlobRow | undefined;
}

/** Marks a job's runs as running, and loads what they need in one go. */
export function startRuns(context: Context, steps: Step[]): Promise<StartedRun[]> {
  return asTenantOf(
    context,
    steps[0] as Step,
    async (tx) => {
      const runs = await tx.rows<RunRow>(
        "update runs set status = 'running', heartbeat_at = now() where id = any($1) and status in ('pending', 'running') returning *",
        [steps.map((step) => step.subject_id)],
      );
      const sources = await tx.rows<StartedRun["source"]>(
        `select s.*, first.url, first.filename, ${itemOf("s.id")} as item_id,
           (select bool_or(run_id is not null) from items where latest_source_id = s.id) is true as replaces_result
         from sources s left join lateral (
           select c.final_url as url, (select original_filename from items where id = c.item_id) as filename from captures c
           where c.source_id = s.id or c.rendered_source_id = s.id order by c.fetched_at limit 1) first on true
         where s.id = any($1)`,
        [runs.map((run) => run.source_id)],
      );
      const blobs = await tx.rows<BlobRow>("select * from blobs where id = any($1)", [
        sources.map((source) => source.blob_id),
      ]);
      return steps.map((step) => {
        const run = runs.find(({ id }) => id === step.subject_id);
        const source = sources.find(({ id }) => id === run?.source_id) as StartedRun["source"];
        if (run) nameInLog(step, source.id, source.item_id);
        return { step, run, source, blob: blobs.find(({ id }) => id === source?.blob_id) };
      });
    },
    { lossy: true },
  );
}
