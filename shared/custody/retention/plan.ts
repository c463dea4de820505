import type { SQL, SQLWrapper } from "drizzle-orm";
import { and, count, eq, gt, isNotNull, isNull, lte, not, or, sql } from "drizzle-orm";
import { unionAll } from "drizzle-orm/pg-core";
import type { Config } from "../../base/config/config.ts";
import type { BlobRow } from "../../platform/db/schema/blobs.ts";
import { blobs, sources } from "../../platform/db/schema/blobs.ts";
import { items } from "../../platform/db/schema/items.ts";
import { artifacts, runs } from "../../platform/db/schema/runs.ts";
import { ago, coalesce, countWhere, one, scalar, total } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import {
  isSourceFree,
  RELEASE_REASON,
  type References,
  readReferences,
  releaseReasonOfSource,
} from "../../record/sources/references.ts";
import { allowLargeJoins } from "../work-memory.ts";
import { BLOB_IS_NOT_HELD } from "./mark-blobs.ts";
import { ITEM_IS_DUE } from "./release-items.ts";

export interface Planned {
  id: string;
  reason: string;
}

/** Only a proposal: execution checks each entry again under its lock, as ingestion and review go on meanwhile. */
export interface GcPlan {
  items: Planned[];
  sources: Planned[];
  blobs: (Planned & Pick<BlobRow, "kind" | "hash" | "size">)[];
  /** Of the whole plan, whose lists may have been cut at the limit. */
  totals: { items: number; expired: number; sources: number; blobs: number; bytes: number };
}

/** What a collection of the tenant would release and remove, and why. It changes nothing. */
export async function planGc(tx: Tx, config: Config, limit: number): Promise<GcPlan> {
  const references = await readReferences(tx);
  const graceBegan = ago(config.retention.orphanGraceMs);
  await allowLargeJoins(tx);
  // Each of these is read more than once, so Postgres materializes it.
  const dueItems = dueItemsOf(tx);
  const freeSources = freeSourcesOf(tx, references);
  const goingSources = goingSourcesOf(tx, freeSources, graceBegan);
  const goingBlobs = goingBlobsOf(tx, references, dueItems, goingSources, graceBegan);
  const firstRows = <Row>(rows: SQLWrapper): SQL<Row[]> =>
    sql`(select coalesce(json_agg(r), '[]') from (table ${rows} limit ${limit}) r)`;
  return one(
    tx
      .with(dueItems, goingSources, goingBlobs)
      .select({
        items: firstRows<Planned>(dueItems),
        sources: firstRows<Planned>(goingSources),
        blobs: firstRows<GcPlan["blobs"][number]>(goingBlobs),
        totals: {
          items: count(),
          expired: countWhere(eq(dueItems.reason, "expired")),
          sources: scalar(tx.select({ rows: count() }).from(goingSources)).mapWith(Number),
          blobs: scalar(tx.select({ rows: count() }).from(goingBlobs)).mapWith(Number),
          bytes: scalar(tx.select({ bytes: total(goingBlobs.size) }).from(goingBlobs)).mapWith(Number),
        },
      })
      .from(dueItems),
  );
}

function dueItemsOf(tx: Tx) {
  return tx.$with("due_items").as(
    tx
      .select({ id: items.id, reason: RELEASE_REASON.as("reason") })
      .from(items)
      .where(ITEM_IS_DUE),
  );
}

/** The sources that nothing needs once the due items are released. The reason is null for one that never had an item. */
function freeSourcesOf(tx: Tx, references: References) {
  const writtenAt = scalar(tx.select({ at: blobs.written_at }).from(blobs).where(eq(blobs.id, sources.blob_id)));
  return (
    tx
      .select({
        id: sources.id,
        reason: releaseReasonOfSource(references).as("item_reason"),
        since: coalesce(writtenAt, sources.first_seen_at).as("since"),
      })
      .from(sources)
      .where(
        and(
          isNull(sources.storage_deleted_at),
          isSourceFree(references, and(isNull(items.released_at), not(ITEM_IS_DUE))),
        ),
      )
      // A limit keeps the outer condition out of this query, where it would work out the reason for every source.
      .limit(Number.MAX_SAFE_INTEGER)
      .as("free_sources")
  );
}

/** A source that never had an item gets the grace period: an import may be about to give it one. */
function goingSourcesOf(tx: Tx, free: ReturnType<typeof freeSourcesOf>, graceBegan: SQL) {
  return tx.$with("going_sources").as(
    tx
      .select({ id: free.id, reason: coalesce(free.reason, "unreferenced").as("reason") })
      .from(free)
      .where(or(isNotNull(free.reason), lte(free.since, graceBegan))),
  );
}

/** A blob goes when every reference to it does. One that had none to begin with gets the grace period. */
function goingBlobsOf(
  tx: Tx,
  references: References,
  dueItems: ReturnType<typeof dueItemsOf>,
  goingSources: ReturnType<typeof goingSourcesOf>,
  graceBegan: SQL,
) {
  const dropping = (id: SQLWrapper, reason: SQLWrapper) => ({
    id: sql`${id}`.as("dropped_id"),
    reason: sql`${reason}`.as("dropped_reason"),
  });
  const dropped = unionAll(
    tx
      .select(dropping(sql`unnest(array[${sources.blob_id}, ${sources.thumbnail_blob_id}])`, goingSources.reason))
      .from(goingSources)
      .innerJoin(sources, eq(sources.id, goingSources.id)),
    tx
      .select(dropping(artifacts.blob_id, sql`${goingSources}.${goingSources.reason}`))
      .from(goingSources)
      .innerJoin(runs, eq(runs.source_id, goingSources.id))
      .innerJoin(artifacts, eq(artifacts.run_id, runs.id)),
    tx
      .select(dropping(artifacts.blob_id, dueItems.reason))
      .from(dueItems)
      .innerJoin(artifacts, eq(artifacts.item_id, dueItems.id)),
  ).as("dropped");
  const released = tx
    .select({
      id: dropped.id,
      times: count().as("times_released"),
      reason: sql<string>`min(${dropped.reason})`.as("release_reason"),
    })
    .from(dropped)
    .where(isNotNull(dropped.id))
    .groupBy(dropped.id)
    .as("released");
  const referredId = sql`referred.id`;
  const held = tx
    .select({ id: referredId.as("held_id"), times: count().as("times_held") })
    .from(sql`(${sql.join(references.blobs.map(referredIds), sql` union all `)}) referred(id)`)
    .groupBy(referredId)
    .as("held");
  const losesEveryReference = eq(coalesce(held.times, 0), coalesce(released.times, 0));
  const mayGoNow = or(
    eq(blobs.status, "deleting"),
    and(BLOB_IS_NOT_HELD, or(gt(released.times, 0), lte(blobs.written_at, graceBegan))),
  );
  return tx.$with("going_blobs").as(
    tx
      .select({
        id: blobs.id,
        kind: blobs.kind,
        hash: blobs.hash,
        size: blobs.size,
        reason: coalesce(released.reason, "unreferenced").as("reason"),
      })
      .from(blobs)
      .leftJoin(held, eq(held.id, blobs.id))
      .leftJoin(released, eq(released.id, blobs.id))
      .where(and(losesEveryReference, mayGoNow)),
  );
}

function referredIds({ table, column }: References["blobs"][number]): SQL {
  return sql`select ${sql.identifier(column)} from ${sql.identifier(table)} where ${sql.identifier(column)} is not null`;
}
