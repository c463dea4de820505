import { withoutPassword } from "../../../shared/base/urls/login.ts";
import type { Client } from "../client/client.ts";
import { pollEnded } from "../feeds/follow.ts";
import type { Added, IngestOptions } from "./submit.ts";

/** A page that merely names a feed is a page. So is a URL that cannot be read now: its item will say why. */
export async function isFeed(client: Client, url: string): Promise<boolean> {
  const preview = await client.post("/feeds/preview", { url, find: false }).catch(() => undefined);
  return preview?.is_feed ?? false;
}

export async function subscribe(client: Client, url: string, options: IngestOptions): Promise<Added> {
  const { interpret, assets, ocrLanguages } = options;
  const body = { url, assets, ocr_languages: ocrLanguages, ...(!interpret && { interpret }) };
  const { id, created } = await client.post("/feeds", body);
  return { id, input: withoutPassword(url), created };
}

/** Approves a feed's items by a rule, which is also applied to those that it has brought already. */
export async function approveByRule(client: Client, feed: Added): Promise<Added> {
  const wanted = JSON.stringify({ feed_id: feed.id });
  const known = (await client.list("/rules")).find(
    ({ when, then, enabled }) => enabled && JSON.stringify(when) === wanted && then.decision === "approve",
  );
  const name = `Approve all from ${new URL(feed.input).host}`;
  const { id } =
    known ?? (await client.post("/rules", { name, when: { feed_id: feed.id }, then: { decision: "approve" } }));
  await client.post(`/rules/${id}/apply`);
  return { ...feed, remark: "a rule approves its items" };
}

/** Waits until the feed has been polled, and gives the reason if that failed. */
export async function awaitPoll(client: Client, feed: Added, signal?: AbortSignal): Promise<string | undefined> {
  return (await pollEnded(client, feed.id, signal)).health.error?.message;
}
