import type { Client } from "../client/client.ts";
import type { Added } from "./submit.ts";

export async function isFeed(client: Client, url: string): Promise<boolean> {
  const preview = await client.post<{ kind: string }>("/feeds/preview", { url }).catch(() => undefined);
  return preview !== undefined && preview.kind !== "html";
}

export async function subscribe(client: Client, url: string, interpret: boolean): Promise<Added> {
  const { id } = await client.post<{ id: string }>("/feeds", { url, ...(!interpret && { interpret }) });
  return { id, input: url, created: true };
}

/** Waits until the feed has been polled, and gives the reason if that failed. */
export async function awaitPoll(client: Client, feed: Added, signal?: AbortSignal): Promise<string | undefined> {
  const { awaitIdle } = await import("../client/idle.ts");
  await awaitIdle(client, signal);
  return feed.remark;
}
