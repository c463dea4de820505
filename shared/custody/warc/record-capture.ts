import { and, eq, gt, isNotNull } from "drizzle-orm";
import type { Context } from "../../platform/context/context.ts";
import { sha256 } from "../../platform/db/ids.ts";
import { captures, items } from "../../platform/db/schema/items.ts";
import { anyOf, scalar, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import { cancelSteps } from "../../platform/queue/record-steps.ts";
import { createDocuments } from "../../record/entities/documents.ts";
import { expiryFor } from "../../record/items/expiry.ts";
import { urlHashOf } from "../../record/items/item-identity.ts";
import { addUrls } from "../../record/pipeline/add-urls.ts";
import { type FetchFacts, recordCaptures } from "../../record/pipeline/record-captures.ts";

/** One record of a WARC, as the capture that it becomes. */
export interface Crawled {
  recordId: string;
  /** Null for a file that was not fetched. */
  url: string | null;
  filename: string | null;
  facts: FetchFacts & { fetched_at: string };
}

/** A capture's id ends in this, which is how a revisit in a later file finds the capture of the record that it names. */
export function idEndingOf(tenantId: string, recordId: string): string {
  return sha256(`${tenantId} ${recordId}`).slice(0, 12);
}

/** A UUIDv7 of the time of the crawl, so that a history is in order however its files were imported. */
function captureIdOf(tenantId: string, { recordId, url, facts }: Crawled): string {
  const time = Date.parse(facts.fetched_at).toString(16).padStart(12, "0");
  const noise = sha256(`${url} ${recordId}`);
  const ending = idEndingOf(tenantId, recordId);
  return `${time.slice(0, 8)}-${time.slice(8)}-7${noise.slice(0, 3)}-8${noise.slice(3, 6)}-${ending}`;
}

/** The source of this record's capture, if the tenant has it from an earlier import, or the WARC is its own export. */
export async function findCaptured(tx: Tx, crawled: Crawled): Promise<string | undefined> {
  const own = /^urn:uuid:([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})$/.exec(crawled.recordId)?.[1];
  const ids = [captureIdOf(tx.tenantId, crawled), ...(own ? [own] : [])];
  const [sourceId] = await valuesOf(
    tx
      .select({ id: captures.source_id })
      .from(captures)
      .where(and(anyOf(captures.id, ids), isNotNull(captures.source_id))),
  );
  return sourceId ?? undefined;
}

/** Adds the capture, and its item if that is new, without asking for a fetch. The caller has locked the source. */
export async function recordCrawled(
  tx: Tx,
  context: Context,
  crawled: Crawled,
  sourceId: string,
  interpret: boolean,
): Promise<{ newItem: boolean }> {
  const id = captureIdOf(tx.tenantId, crawled);
  const item = await itemFor(tx, context, crawled, id, interpret);
  const latest = tx
    .select({ id: items.latest_capture_id })
    .from(items)
    .where(eq(items.id, item.id))
    .for("no key update");
  const newer = await tx.$count(
    captures,
    and(eq(captures.id, scalar(latest)), gt(captures.fetched_at, crawled.facts.fetched_at)),
  );
  if (newer > 0) await tx.insert(captures).values({ ...crawled.facts, id, item_id: item.id, source_id: sourceId });
  else await recordCaptures(tx, context, [{ id, itemId: item.id, sourceId, facts: crawled.facts }]);
  return { newItem: item.created };
}

async function itemFor(
  tx: Tx,
  { config }: Context,
  { url, filename }: Crawled,
  id: string,
  interpret: boolean,
): Promise<{ id: string; created: boolean }> {
  const priority = PRIORITY.bulk;
  if (url === null) {
    const expires_at = expiryFor(config, "pending");
    await tx
      .insert(items)
      .values({ id, original_filename: filename, stage: "storing", interpret, priority, expires_at });
    await createDocuments(tx, [{ id }]);
    return { id, created: true };
  }
  const [item] = await addUrls(tx, config, [{ url }], { interpret, priority });
  if (!item) throw new Error(`No item for ${urlHashOf(url)}`);
  if (item.created) await cancelSteps(tx, "fetch", [item.id]);
  return item;
}
