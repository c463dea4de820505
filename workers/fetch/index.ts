import type { WorkerDefinition } from "../../shared/queue/definition.ts";
import { failFetch } from "./failure.ts";
import { runBatch } from "./run-batch.ts";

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
      backoffMs: context.config.fetch.backoffMs,
      run: (job) => runBatch(context, job),
      fail: failFetch,
    },
  ],
});

export default fetchWorker;
