import type { Config } from "../../shared/base/config/config.ts";
import type { Reason } from "../../shared/base/errors/larder-error.ts";
import { storableJson } from "../../shared/base/text/storable.ts";
import { GONE } from "../../shared/discovery/fetch-document.ts";
import { schedulePoll } from "../../shared/discovery/manage-feeds.ts";
import { msAfterFailures, msUntilTurn } from "../../shared/discovery/schedule.ts";
import type { PollReport } from "../../shared/platform/db/json/poll-report.ts";
import type { FeedRow } from "../../shared/platform/db/schema/feeds.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";

interface Ending {
  report?: PollReport;
  error?: Reason;
  /** How long the host asked to be left alone. */
  retryAfterMs?: number | undefined;
}

const FORGET_DOCUMENTS_AFTER = "90 days";

/** Writes the feed's health and its next turn, in the transaction that finished the step. */
export async function endPoll(tx: Tx, config: Config, feedId: string, ending: Ending): Promise<void> {
  const { error, report, retryAfterMs = 0 } = storableJson(ending);
  const feed = await tx.row<FeedRow>(
    `update feeds set last_polled_at = now(), last_poll = coalesce($3, open_poll), open_poll = null, error = $2,
       last_success_at = case when $2::jsonb is null then now() else last_success_at end,
       failures = case when $2::jsonb is null then 0 else failures + 1 end, paused = paused or $4
     where id = $1 returning *`,
    [feedId, error ? JSON.stringify(error) : null, report ? JSON.stringify(report) : null, error?.code === GONE],
  );
  await tx.run("delete from feed_documents where feed_id = $1 and read_at < now() - $2::interval", [
    feedId,
    FORGET_DOCUMENTS_AFTER,
  ]);
  if (feed === undefined || feed.paused) return;
  const { everyMs } = config.discovery;
  const delayMs = error ? msAfterFailures(feed.settings, everyMs, feed.failures) : msUntilTurn(feed.settings, everyMs);
  await schedulePoll(tx, feedId, delayMs === null ? null : Math.max(delayMs, retryAfterMs));
}
