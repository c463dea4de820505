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

/** Waits until the feed has been polled, and gives the reason if that failed. */
export async function awaitPoll(client: Client, feed: Added, signal?: AbortSignal): Promise<string | undefined> {
  return (await pollEnded(client, feed.id, signal)).health.error?.message;
}
