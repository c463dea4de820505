import { eq, getTableColumns } from "drizzle-orm";
import { LarderError, reasonOf } from "../../shared/base/errors/larder-error.ts";
import { Postpone } from "../../shared/base/errors/step-errors.ts";
import { unreadableLogin, unsealUrls } from "../../shared/discovery/logins.ts";
import { emptyReport } from "../../shared/discovery/poll-report.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { feeds } from "../../shared/platform/db/schema/feeds.ts";
import { NOW } from "../../shared/platform/db/sql.ts";
import { asTenantOf, ClaimLost, finishStep, type Step } from "../../shared/platform/queue/step.ts";
import { endPoll } from "./end-poll.ts";
import { commitProgress, type Poll } from "./poll.ts";
import { TURN_OVER, walkFeed } from "./walk-feed.ts";

/** A poll waits this long for a host that asks it to. A longer wait is a failure, so that it shows in the health. */
const LONGEST_WAIT_MS = 5000;

export async function pollFeed(context: Context, step: Step, draining: AbortSignal): Promise<void> {
  const [stored] = await asTenantOf(context, step, (tx) =>
    tx
      .select({ ...getTableColumns(feeds), now: NOW })
      .from(feeds)
      .where(eq(feeds.id, step.subject_id)),
  );
  if (stored === undefined) return finishStep(context, step, async () => {});
  const urls = await unsealUrls(context.config, stored);
  if (urls === undefined) throw unreadableLogin();
  const feed = { ...stored, ...urls };

  const report = feed.open_poll ?? emptyReport(feed.now);
  const poll: Poll = {
    context,
    step,
    feed,
    report,
    tenantId: step.tenant_id,
    feedUrl: feed.url,
    settings: feed.settings,
    signal: step.signal,
  };
  let failure: LarderError | undefined;
  try {
    await walkFeed(poll, draining);
  } catch (error) {
    if (!(error instanceof LarderError) || error instanceof ClaimLost || step.signal.aborted) throw error;
    if (error instanceof Postpone && isWorthWaiting(error, Date.parse(feed.now) - Date.parse(report.started_at))) {
      // Saves when the poll began, even if it has read nothing yet.
      await commitProgress(poll, async () => {});
      throw error;
    }
    failure = error;
  }
  const ending = {
    report: poll.report,
    ...(failure && { error: reasonOf(failure), retryAfterMs: failure.retryAfterMs }),
  };
  await finishStep(context, step, (tx) => endPoll(tx, context.config, feed.id, ending));
  step.log.debug(ending, "polled a feed");
}

function isWorthWaiting({ code, delayMs }: Postpone, pollAgeMs: number): boolean {
  return code === TURN_OVER || code === "HOST_BUSY" || pollAgeMs + delayMs <= LONGEST_WAIT_MS;
}
