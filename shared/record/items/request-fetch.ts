import { pacedHost } from "../../base/urls/host-patterns.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { WhenRunning } from "../../platform/queue/record-steps.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";

/** Records a fetch step for each item that has a URL, in its host's lane. */
export async function requestFetch(
  tx: Tx,
  items: { id: string; url: string | null }[],
  priority: number,
  whenRunning: WhenRunning = "collapse",
): Promise<void> {
  await recordSteps(
    tx,
    items.flatMap(({ id, url }) =>
      url === null ? [] : [{ kind: "fetch" as const, subjectId: id, lane: pacedHost(new URL(url)), priority }],
    ),
    whenRunning,
  );
}
