// The job that schedulers add to the `discover` queue: `poll`, with `{feed_id}`, or `{url}` and a feed's settings.

import { DelayedError, type Job, UnrecoverableError } from "bullmq";
import { and, eq, getTableColumns, gt, gte, not, sql } from "drizzle-orm";
import { z } from "zod";
import { LarderError, notFound } from "../../shared/base/errors/larder-error.ts";
import { storableJson } from "../../shared/base/text/storable.ts";
import { withoutPassword } from "../../shared/base/urls/login.ts";
import { addFeed, requestPoll } from "../../shared/discovery/manage-feeds.ts";
import { checkSelectors, feedSettings } from "../../shared/discovery/settings.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { isDatabaseOutage } from "../../shared/platform/db/database.ts";
import { DEFAULT_TENANT_ID } from "../../shared/platform/db/ids.ts";
import { feeds } from "../../shared/platform/db/schema/feeds.ts";
import { items } from "../../shared/platform/db/schema/items.ts";
import { steps } from "../../shared/platform/db/schema/steps.ts";
import { tenants } from "../../shared/platform/db/schema/tenants.ts";
import { hasRow, least, NOW, truthOf, valuesOf } from "../../shared/platform/db/sql.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import { STEP_IS_WORK } from "../../shared/platform/queue/record-steps.ts";
import { checkConfigRequest } from "../../shared/record/runs/run-config.ts";

const ACTOR = "scheduler";
const LOOK_AGAIN_MS = { first: 200, longest: 5000 };
const MAX_LISTED_ITEMS = 1000;

const byId = z.strictObject({ feed_id: z.guid(), tenant_id: z.guid().optional() });
const byUrl = z.strictObject({ url: z.string(), tenant_id: z.guid().optional(), ...feedSettings.shape });

/** Kept as the job's progress, so that any worker can go on with it. */
const requested = z.object({
  feed_id: z.string(),
  tenant_id: z.string(),
  created: z.boolean(),
  since: z.string(),
  attempt: z.int(),
});
type Requested = z.infer<typeof requested>;

/** The poll itself is an ordinary step. The job steps aside until that has ended, so that it holds no worker's place. */
export async function runPollJob(context: Context, job: Job<unknown>, token: string | undefined): Promise<object> {
  try {
    const earlier = requested.safeParse(job.progress).data;
    const request = earlier?.attempt === job.attemptsMade ? earlier : await requestFor(context, job);
    const result = await context.db.tenant(request.tenant_id, (tx) => resultOf(tx, request));
    if (result) return result;
  } catch (error) {
    if (!isDatabaseOutage(error)) throw error;
  }
  const waitMs = Math.min(LOOK_AGAIN_MS.first * job.attemptsStarted, LOOK_AGAIN_MS.longest);
  await job.moveToDelayed(Date.now() + waitMs, token);
  throw new DelayedError();
}

async function requestFor(context: Context, job: Job<unknown>): Promise<Requested> {
  const parsed = ("feed_id" in Object(job.data) ? byId : byUrl).safeParse(job.data);
  if (!parsed.success) {
    const faults = parsed.error.issues.map(({ path, message }) =>
      path.length > 0 ? `${path.join(".")}: ${message}` : message,
    );
    throw new UnrecoverableError(`A poll job takes {feed_id}, or {url} with a feed's settings. ${faults.join("; ")}`);
  }
  const feed = await findOrAddFeed(context, storableJson(parsed.data)).catch((error) => {
    throw error instanceof LarderError && error.status < 500
      ? new UnrecoverableError(`${error.code}: ${error.message}`)
      : error;
  });
  const request = { ...feed, attempt: job.attemptsMade };
  await job.updateProgress(request);
  return request;
}

async function findOrAddFeed(
  { db, config }: Context,
  data: z.infer<typeof byId | typeof byUrl>,
): Promise<Omit<Requested, "attempt">> {
  const { tenant_id: named, ...asked } = data;
  const [owner] = await db.system((tx) =>
    "feed_id" in asked
      ? tx
          .select({ id: feeds.tenant_id, since: NOW })
          .from(feeds)
          .where(and(eq(feeds.id, asked.feed_id), named ? eq(feeds.tenant_id, named) : undefined))
      : tx
          .select({ id: tenants.id, since: NOW })
          .from(tenants)
          .where(eq(tenants.id, named ?? DEFAULT_TENANT_ID)),
  );
  if (!owner) throw "feed_id" in asked ? notFound("feed", asked.feed_id) : notFound("tenant", named ?? "");
  const { id, created } = await db.tenant(owner.id, async (tx) => {
    if ("feed_id" in asked) {
      await requestPoll(tx, asked.feed_id);
      return { id: asked.feed_id, created: false };
    }
    const { url, ...settings } = asked;
    await checkSelectors(settings);
    await checkConfigRequest(tx, config, settings.interpretation_config ?? undefined);
    return addFeed(tx, config, ACTOR, url, settings);
  });
  return { feed_id: id, tenant_id: owner.id, created, since: owner.since };
}

/** Undefined until a poll has ended since the request. */
async function resultOf(tx: Tx, { feed_id, created, since }: Requested): Promise<object | undefined> {
  const [feed] = await tx
    .select({
      ...getTableColumns(feeds),
      waits: truthOf(
        and(hasRow(steps, eq(steps.subject_id, feed_id), STEP_IS_WORK), not(truthOf(gt(feeds.last_polled_at, since)))),
      ),
    })
    .from(feeds)
    .where(eq(feeds.id, feed_id));
  if (!feed) throw new UnrecoverableError(`NOT_FOUND: The feed ${feed_id} was removed during its poll.`);
  if (feed.waits) return undefined;
  if (feed.error) throw new Error(`${feed.error.code}: ${feed.error.message}`);
  // A poll that was already under way counts as this one.
  const from = least(sql`${since}::timestamptz`, feed.last_poll?.started_at ?? null);
  const isNew = and(eq(items.feed_id, feed_id), gte(items.created_at, from));
  const ids = await valuesOf(
    tx.select({ id: items.id }).from(items).where(isNew).orderBy(items.id).limit(MAX_LISTED_ITEMS),
  );
  const new_items = ids.length < MAX_LISTED_ITEMS ? ids.length : await tx.$count(items, isNew);
  return { feed_id, url: withoutPassword(feed.url), created, new_items, item_ids: ids };
}
