import { sealClearLogins } from "../../shared/discovery/logins.ts";
import type { WorkerDefinition } from "../../shared/platform/queue/definition.ts";
import { endPoll } from "./end-poll.ts";
import { pollFeed } from "./poll-feed.ts";
import { runPollJob } from "./poll-job.ts";

const discover: WorkerDefinition = async (context) => {
  await sealClearLogins(context);
  return {
    stages: [
      {
        kind: "discover",
        concurrency: context.config.discovery.concurrency,
        batchSize: 1,
        // For faults of Larder's own. Those of a feed end its poll at once, and its schedule backs off.
        backoffMs: [1000, 10_000],
        outsideJobs: { poll: (job, token) => runPollJob(context, job, token) },
        async run({ steps, attempt, draining }) {
          for (const step of steps) await attempt(step, () => pollFeed(context, step, draining));
        },
        fail: (tx, step, reason) => endPoll(tx, context.config, step.subject_id, { error: reason }),
      },
    ],
  };
};

export default discover;
