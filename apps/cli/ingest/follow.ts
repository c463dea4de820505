import { setTimeout as sleep } from "node:timers/promises";
import type { ItemView } from "../../../shared/record/items/item-view.ts";
import { segment } from "../../api/client.ts";
import type { Client } from "../client/client.ts";
import { pausedModelCheck } from "../client/paused-model.ts";
import { eachAtOnce, withRetries } from "../client/retries.ts";
import { describeWait, originOf } from "../output/items.ts";
import { note } from "../output/print.ts";
import { startProgress } from "../output/progress.ts";
import { oneLine } from "../output/text.ts";
import { awaitPoll } from "./feeds.ts";
import type { Problem } from "./inputs.ts";
import type { Submitted } from "./submit.ts";

/** A round ends at this many unfinished items: work goes oldest first, so asking about all would only slow it. */
const LOOK_AHEAD = 12;
const AT_ONCE = 4;
const WORKER_START_MS = 15_000;

export interface IngestResult {
  items: ItemView[];
  problems: Problem[];
}

/** Nothing more will happen to it without someone's help. */
function isSettled({ stage, waiting }: ItemView): boolean {
  if (waiting?.step === "rules") return false;
  return ["ready", "failed", "skipped"].includes(stage) || waiting?.state === "parked";
}

/** Waits for what was submitted, and for the items of its feeds. Other work on a busy server does not hold it up. */
export async function follow(client: Client, submitted: Submitted, signal?: AbortSignal): Promise<IngestResult> {
  const problems = [...submitted.problems];
  const ids = new Set(submitted.items.map(({ id }) => id));
  for (const feed of submitted.feeds) {
    const message = await awaitPoll(client, feed, signal);
    if (message !== undefined) problems.push({ input: feed.input, message });
    const items = await withRetries(() => client.list("/items", { feed_id: feed.id }), signal);
    for (const { id } of items.reverse()) ids.add(id);
  }
  const items = await followItems(client, [...ids], signal);
  // A server that was started for this command stops with it, and the site may be gone by its next start.
  if (client.onDemand) await awaitAssets(client, items, signal);
  return { items, problems };
}

async function awaitAssets(client: Client, items: ItemView[], signal: AbortSignal | undefined): Promise<void> {
  const pages = items.filter(({ url, source, run }) => url !== null && run !== null && source?.mime === "text/html");
  const isWaiting = async ({ id }: ItemView): Promise<boolean> => {
    // A listing or a stored style sheet can add assets, so those steps are looked at on both sides.
    if (await isListing(client)) return true;
    const { data } = await client.get(`/items/${segment(id)}/assets`);
    return data.some(({ fetched_at }) => fetched_at === null) || isListing(client);
  };
  const progress = startProgress("Keeping assets");
  try {
    for (const [done, page] of pages.entries()) {
      progress.update(done, pages.length);
      while (await withRetries(() => isWaiting(page), signal)) await sleep(200, undefined, { signal });
    }
  } finally {
    progress.clear();
  }
}

async function isListing(client: Client): Promise<boolean> {
  const { queues } = await client.get("/status");
  return [queues.assets, queues["store-raw"]].some((queue) => queue && queue.waiting + queue.running > 0);
}

export async function followItems(client: Client, ids: string[], signal?: AbortSignal): Promise<ItemView[]> {
  const settled = new Map<string, ItemView>();
  const queue = [...ids];
  const progress = startProgress("Ingesting");
  const checkPauses = pausedModelCheck();
  const explained = new Set<string>();
  try {
    for (let pause = 40; queue.length > 0; ) {
      const unfinished: ItemView[] = [];
      const before = settled.size;
      while (queue.length > 0 && unfinished.length < LOOK_AHEAD) {
        const look = (id: string): Promise<ItemView> => withRetries(() => client.get(`/items/${segment(id)}`), signal);
        for (const item of await eachAtOnce(queue.splice(0, AT_ONCE), AT_ONCE, look)) {
          if (isSettled(item)) settled.set(item.id, item);
          else unfinished.push(item);
        }
        progress.update(settled.size, ids.length);
      }
      const heldUp = unfinished.filter(isHeldUp);
      for (const item of heldUp) explainOnce(item, explained);
      if (heldUp.length > 0) checkPauses(await withRetries(() => client.get("/status"), signal), settled.size);
      // Those that wait for a retry go to the back, where they hide nobody's progress.
      queue.unshift(...unfinished.filter((item) => !isHeldUp(item)).map(({ id }) => id));
      queue.push(...heldUp.map(({ id }) => id));
      pause = settled.size > before ? 80 : Math.min(pause * 1.3, 1000);
      if (queue.length > 0) await sleep(pause, undefined, { signal });
    }
  } finally {
    progress.finish();
  }
  return ids.flatMap((id) => settled.get(id) ?? []);
}

/** A line for the first item that waits for each cause, since a thousand may share one. */
function explainOnce(item: ItemView, explained: Set<string>): void {
  const { waiting } = item;
  // Workers that were started on demand for this command are absent at first.
  if (waiting === null || (!waiting.has_worker && performance.now() < WORKER_START_MS)) return;
  const cause = `${waiting.step} ${waiting.reason?.code}`;
  if (!explained.has(cause)) note(oneLine(`${originOf(item)} waits for ${describeWait(waiting)}`));
  explained.add(cause);
}

function isHeldUp({ waiting }: ItemView): boolean {
  return waiting !== null && (!waiting.has_worker || (waiting.state === "waiting" && waiting.reason !== null));
}
