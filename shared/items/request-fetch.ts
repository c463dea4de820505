import type { Tx } from "../db/transaction.ts";
import { pacedHost } from "../http/host-patterns.ts";
import { recordSteps } from "../queue/record-steps.ts";

/** Records a fetch step for each item that has a URL, in its host's lane. */
export async function requestFetch(
  tx: Tx,
  items: { id: string; url: string | null }[],
  priority: number,
): Promise<void> {
  await recordSteps(
    tx,
    items.flatMap(({ id, url }) =>
      url === null ? [] : [{ kind: "fetch" as const, subjectId: id, lane: pacedHost(new URL(url)), priority }],
    ),
  );
}
