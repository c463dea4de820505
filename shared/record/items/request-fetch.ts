import { pacedHost } from "../../base/urls/host-patterns.ts";
import type { ItemOptions } from "../../platform/db/json/item-options.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { NextStep, WhenRunning } from "../../platform/queue/record-steps.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";

/** Records a fetch step for each item that has a URL, in its host's lane. An entry with no link is captured instead. */
export async function requestFetch(
  tx: Tx,
  items: { id: string; url: string | null; options?: ItemOptions }[],
  priority: number,
  whenRunning: WhenRunning = "collapse",
): Promise<void> {
  await recordSteps(
    tx,
    items.flatMap(({ id, url, options }): NextStep[] => {
      if (url !== null) return [{ kind: "fetch", subjectId: id, lane: pacedHost(new URL(url)), priority }];
      return options?.entry ? [{ kind: "feed-entry", subjectId: id, priority }] : [];
    }),
    whenRunning,
  );
}
