import type { Config } from "../../shared/base/config/config.ts";
import type { Reason } from "../../shared/base/errors/larder-error.ts";
import { storableJson } from "../../shared/base/text/storable.ts";
import { GONE } from "../../shared/discovery/fetch-document.ts";
import { schedulePoll } from "../../shared/discovery/manage-feeds.ts";
import { closePoll } from "../../shared/discovery/poll-records.ts";
import { msAfterFailures, msUntilTurn } from "../../shared/discovery/schedule.ts";
import type { PollReport } from "../../shared/platform/db/json/poll-report.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";

interface PollEnd {
  report?: PollReport;
  error?: Reason;
  /** How long the host asked to be left alone. */
  retryAfterMs?: number | undefined;
}

/** Writes the feed's health and its next turn, in the transaction that finished the step. */
export async function endPoll(tx: Tx, config: Config, feedId: string, ending: PollEnd): Promise<void> {
  const { error, report, retryAfterMs = 0 } = storableJson(ending);
  const feed = await closePoll(tx, feedId, { report, error, pause: error?.code === GONE });
  if (feed === undefined || feed.paused) return;
  const { everyMs } = config.discovery;
  const delayMs = error ? msAfterFailures(feed.settings, everyMs, feed.failures) : msUntilTurn(feed.settings, everyMs);
  await schedulePoll(tx, feedId, delayMs === null ? null : Math.max(delayMs, retryAfterMs));
}
