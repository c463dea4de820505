import { storableJson } from "../../base/text/storable.ts";
import { type Context, perContext } from "../../platform/context/context.ts";
import { groupCommit } from "../../platform/db/group-commit.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { type NextStep, recordSteps } from "../../platform/queue/record-steps.ts";
import { finishSteps, type Step } from "../../platform/queue/step.ts";
import { abandonSpoolFile } from "../../platform/spool/leftovers.ts";
import { urlHashOf } from "../items/item-identity.ts";
import type { Arrival } from "../sources/arrival.ts";
import { type Kept, keepSources, type Refused } from "../sources/keep-sources.ts";
import { type FetchFacts, type NewCapture, recordCaptures } from "./record-captures.ts";
import { recordFailedFetch } from "./record-failure.ts";

const BUSY_GAP_MS = 150;

export interface Fetched {
  step: Step;
  /** The item's URL. */
  url: string;
  arrival: Arrival;
  /** The DOM as a browser rendered it. */
  rendered?: Arrival | undefined;
  facts: FetchFacts;
  /** From Content-Disposition. */
  filename?: string | undefined;
  /** Such as the item's next scheduled refetch. */
  nextSteps?: NextStep[] | undefined;
  /** More to write in the same transaction, if the bytes were kept. */
  also?: ((tx: Tx, capture: NewCapture) => Promise<void>) | undefined;
}

/** Ends a fetch step with its bytes. Fetches that end together share one transaction. It owns the spool files from here. */
export async function commitFetch(context: Context, fetched: Fetched): Promise<void> {
  const unwanted = await committerOf(context)(fetched.step.tenant_id, fetched).catch(async (error) => {
    for (const { file } of arrivalsOf(fetched)) await abandonSpoolFile(context, file, error);
    throw error;
  });
  for (const { file } of unwanted) await context.spool.remove(file);
}

const committerOf = perContext((context) =>
  groupCommit<Fetched, Arrival[]>(
    (tenantId, group) => context.db.tenant(tenantId, (tx) => commit(tx, context, group)),
    BUSY_GAP_MS,
  ),
);

function arrivalsOf({ arrival, rendered }: Fetched): Arrival[] {
  return rendered ? [arrival, rendered] : [arrival];
}

/** Returns, for each fetch, the arrivals that were refused. */
async function commit(tx: Tx, context: Context, group: Fetched[]): Promise<Arrival[][]> {
  const outcomes = new Map<Arrival, Kept | Refused>();
  const keep = async (pick: (fetched: Fetched) => Arrival | undefined): Promise<void> => {
    const incoming = group.flatMap((fetched) => {
      const arrival = pick(fetched);
      if (!arrival) return [];
      const urlHashes = [...new Set([fetched.url, fetched.facts.final_url ?? fetched.url])].map((url) =>
        urlHashOf(url),
      );
      return [{ arrival, priority: fetched.step.priority, urlHashes }];
    });
    const results = await keepSources(tx, context, incoming);
    for (const [at, { arrival }] of incoming.entries()) outcomes.set(arrival, results[at] as Kept | Refused);
  };
  const sourceIdOf = (arrival: Arrival | undefined): string | undefined => {
    const outcome = arrival && outcomes.get(arrival);
    return outcome && "source" in outcome ? outcome.source.id : undefined;
  };
  await keep(({ arrival }) => arrival);
  await keep(({ arrival, rendered }) => (sourceIdOf(arrival) ? rendered : undefined));
  await finishSteps(
    tx,
    group.map(({ step }) => step),
  );

  const kept = new Map<Fetched, NewCapture>();
  for (const fetched of group) {
    const { step, arrival, rendered, filename } = fetched;
    const outcome = outcomes.get(arrival) as Kept | Refused;
    const facts = storableJson({ declared_type: arrival.declaredType, ...fetched.facts });
    if ("refusal" in outcome) await recordFailedFetch(tx, step.subject_id, outcome.refusal, facts);
    else
      kept.set(fetched, {
        itemId: step.subject_id,
        sourceId: outcome.source.id,
        renderedSourceId: sourceIdOf(rendered),
        filename,
        facts,
      });
  }
  await recordSteps(
    tx,
    group.flatMap(({ nextSteps = [] }) => nextSteps),
  );
  for (const [{ also }, capture] of kept) await also?.(tx, capture);
  await recordCaptures(tx, context, [...kept.values()]);
  return group.map((fetched) => arrivalsOf(fetched).filter((arrival) => !sourceIdOf(arrival)));
}
