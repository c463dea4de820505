import type { WorkerDefinition } from "../../shared/platform/queue/definition.ts";
import { failDeliveries } from "../../shared/record/events/queue-deliveries.ts";
import { deliverJob } from "./deliver.ts";

const deliver: WorkerDefinition = async (context) => ({
  stages: [
    {
      kind: "deliver",
      // A lane is a webhook, so a slow one takes one of these places and delays no other.
      concurrency: 64,
      laneConcurrency: 1,
      batchSize: 32,
      backoffMs: context.config.downstream.webhookBackoffMs,
      run: (job) => deliverJob(context, job),
      fail: (tx, step, reason) => failDeliveries(tx, [step.subject_id], reason),
    },
  ],
});

export default deliver;
