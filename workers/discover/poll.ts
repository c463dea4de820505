import type { Reader } from "../../shared/discovery/fetch-document.ts";
import { saveOpenPoll } from "../../shared/discovery/poll-records.ts";
import type { PollReport } from "../../shared/platform/db/json/poll-report.ts";
import type { FeedRow } from "../../shared/platform/db/schema/feeds.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import { assertClaims, asTenantOf, type Step } from "../../shared/platform/queue/step.ts";

/** One poll of one feed. It commits as it goes, so that another worker can take it up after a stop. */
export interface Poll extends Reader {
  step: Step;
  feed: FeedRow;
  report: PollReport;
}

type Work = (tx: Tx, report: PollReport) => Promise<void>;

/** Commits `work` with the report that it leaves, unless the claim has been lost. */
export async function commitProgress(poll: Poll, work: Work): Promise<void> {
  poll.report = await asTenantOf(poll.context, poll.step, (tx) => saveProgress(tx, poll, work));
}

/** The report becomes the poll's own once the transaction has committed. */
export async function saveProgress(tx: Tx, poll: Poll, work: Work): Promise<PollReport> {
  await assertClaims(tx, [poll.step]);
  // A copy, since a transaction runs again after a deadlock.
  const report = structuredClone(poll.report);
  await work(tx, report);
  await saveOpenPoll(tx, poll.feed.id, report);
  return report;
}
