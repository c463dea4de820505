import { forgetQuietHosts } from "../../shared/net/hosts/forget.ts";
import { repeat } from "../../shared/platform/context/repeat.ts";
import { PRIORITY } from "../../shared/platform/queue/catalogue.ts";
import type { WorkerDefinition } from "../../shared/platform/queue/definition.ts";
import { failFetch } from "./failure.ts";
import { failAsset, isAssetStep } from "./fetch-asset.ts";
import { runBatch } from "./run-batch.ts";

const TIDY_EVERY_MS = 6 * 3600_000;
const JOBS_AT_ONCE = 32;
/** With a longer delay a job ends after one request, and a large batch would only be handed back. */
const BRISK_DELAY_MS = 250;

const fetchWorker: WorkerDefinition = async (context) => ({
  stages: [
    {
      kind: "fetch",
      concurrency: JOBS_AT_ONCE,
      batchSize: context.config.fetch.hostDelayMs > BRISK_DELAY_MS ? 4 : 32,
      laneConcurrency: context.config.fetch.hostConcurrency,
      backgroundPriority: PRIORITY.assets,
      backoffMs: context.config.fetch.backoffMs,
      run: (job) => runBatch(context, job),
      async fail(tx, step, reason, error) {
        if (await isAssetStep(tx, step)) return failAsset(tx, context.config, step, reason);
        return failFetch(tx, step, reason, error);
      },
    },
  ],
  stop: repeat(context.log, "forget quiet hosts", TIDY_EVERY_MS, () => context.db.system(forgetQuietHosts)),
});

export default fetchWorker;
