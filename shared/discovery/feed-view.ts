import { and, eq, getTableColumns, ne, or } from "drizzle-orm";
import { z } from "zod";
import { notFound } from "../base/errors/larder-error.ts";
import { reasonView } from "../base/errors/reason-view.ts";
import { withoutPassword } from "../base/urls/login.ts";
import { pollReport } from "../platform/db/json/poll-report.ts";
import { type Page, type PageRequest, readPage } from "../platform/db/page.ts";
import { feeds } from "../platform/db/schema/feeds.ts";
import { steps } from "../platform/db/schema/steps.ts";
import { truthOf } from "../platform/db/sql.ts";
import type { Tx } from "../platform/db/transaction.ts";
import { FEED_KINDS } from "../platform/db/vocabulary.ts";
import { STEP_IS_WORK } from "../platform/queue/record-steps.ts";
import { feedSettings } from "./settings.ts";

export const feedView = z.object({
  id: z.uuid(),
  url: z.string(),
  moved_from: z.string().nullable(),
  found_urls: z.array(z.string()).describe("The feed or sitemaps that are polled in place of the page at `url`."),
  kind: z.enum(FEED_KINDS).nullable(),
  title: z.string().nullable(),
  ...feedSettings.shape,
  paused: z.boolean(),
  polling: z.boolean().describe("A poll is due or under way."),
  next_poll_at: z.iso.datetime().nullable(),
  health: z.object({
    status: z.enum(["new", "ok", "failing", "paused"]),
    last_polled_at: z.iso.datetime().nullable().describe("When the last poll ended, well or not."),
    last_success_at: z.iso.datetime().nullable(),
    error: reasonView.nullable(),
    failures: z.int().describe("Failed polls since the last success."),
    new_items: z.int().describe("Added by the last poll."),
    last_poll: pollReport.nullable(),
  }),
  created_at: z.iso.datetime(),
});
export type FeedView = z.infer<typeof feedView>;

type Row = Awaited<ReturnType<typeof selectFeeds>>[number];

function selectFeeds(tx: Tx) {
  return tx
    .select({
      ...getTableColumns(feeds),
      next_poll_at: steps.due_at,
      polling: truthOf(or(STEP_IS_WORK, ne(steps.state, "waiting"))),
    })
    .from(feeds)
    .leftJoin(steps, and(eq(steps.subject_id, feeds.id), eq(steps.kind, "discover")));
}
const UNSET = Object.fromEntries(Object.keys(feedSettings.shape).map((name) => [name, null]));

export async function viewFeed(tx: Tx, id: string): Promise<FeedView> {
  const [row] = await selectFeeds(tx).where(eq(feeds.id, id));
  if (row === undefined) throw notFound("feed", id);
  return toView(row);
}

export async function listFeeds(tx: Tx, request: PageRequest): Promise<Page<FeedView>> {
  const page = await readPage(selectFeeds(tx), feeds.id, request);
  return { ...page, data: page.data.map(toView) };
}

function toView(row: Row): FeedView {
  const { last_polled_at, last_success_at, error, failures, last_poll } = row;
  const status = row.paused ? "paused" : error ? "failing" : last_polled_at ? "ok" : "new";
  return {
    id: row.id,
    url: withoutPassword(row.url),
    moved_from: row.moved_from && withoutPassword(row.moved_from),
    found_urls: (row.found_urls ?? []).map(withoutPassword),
    kind: row.kind,
    title: row.title,
    ...UNSET,
    ...row.settings,
    paused: row.paused,
    polling: row.polling,
    next_poll_at: row.next_poll_at,
    health: {
      status,
      last_polled_at,
      last_success_at,
      error,
      failures,
      new_items: last_poll?.new_items ?? 0,
      last_poll,
    },
    created_at: row.created_at,
  };
}
