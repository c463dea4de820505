import { eq, getTableColumns } from "drizzle-orm";
import { LarderError, reasonOf } from "../../shared/base/errors/larder-error.ts";
import { Postpone } from "../../shared/base/errors/step-errors.ts";
import { withoutPassword } from "../../shared/base/urls/login.ts";
import { findReplacement } from "../../shared/discovery/find-feed.ts";
import { unreadableLogin, unsealUrls } from "../../shared/discovery/logins.ts";
import { emptyReport, warn } from "../../shared/discovery/poll-report.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { feeds } from "../../shared/platform/db/schema/feeds.ts";
import { NOW } from "../../shared/platform/db/sql.ts";
import { asTenantOf, ClaimLost, finishStep, type Step } from "../../shared/platform/queue/step.ts";
import { endPoll } from "./end-poll.ts";
import { commitProgress, type Poll } from "./poll.ts";
import { isDocumentFault, TURN_OVER, walkFeed } from "./walk-feed.ts";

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
    await walkOrFindAgain(poll, draining);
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

/** A feed that was found from a page is looked for there again when it fails, as sites move their feeds unannounced. */
async function walkOrFindAgain(poll: Poll, draining: AbortSignal): Promise<void> {
  try {
    await walkFeed(poll, draining);
  } catch (error) {
    if (poll.feed.found_urls === null || !isDocumentFault(poll, error)) throw error;
    const found = await findReplacement(poll, poll.feed).catch((second) => {
      if (!isDocumentFault(poll, second)) throw second;
    });
    if (!found) throw error;
    poll.report.failed = 0;
    warn(
      poll.report,
      `Its feed failed, so the one that its page names now is polled: ${withoutPassword(found.fetched.url)}`,
    );
    await walkFeed(poll, draining, found);
  }
}

function isWorthWaiting({ code, delayMs }: Postpone, pollAgeMs: number): boolean {
  return code === TURN_OVER || code === "HOST_BUSY" || pollAgeMs + delayMs <= LONGEST_WAIT_MS;
}
