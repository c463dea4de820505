import type { SQL, SQLWrapper } from "drizzle-orm";
import { and, eq, inArray, isNotNull, isNull, ne, sql } from "drizzle-orm";
import type { PgColumn } from "drizzle-orm/pg-core";
import { unionAll } from "drizzle-orm/pg-core";
import { z } from "zod";
import { type Page, type PageRequest, readPage } from "../../platform/db/page.ts";
import { audit_log } from "../../platform/db/schema/audit.ts";
import { observations } from "../../platform/db/schema/entities.ts";
import { events } from "../../platform/db/schema/events.ts";
import { captures, items } from "../../platform/db/schema/items.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { anyOf, coalesce, jsonObject, jsonText, when } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { INTERPRETED_SOURCE_ID } from "../captures/capture-view.ts";
import { getItem } from "./get-item.ts";

export const timelineEntry = z.object({
  id: z.uuid().describe("Of the capture, run, correction or event."),
  at: z.iso.datetime(),
  kind: z.enum(["capture", "run", "review", "correction", "event"]),
  type: z.string().describe("Such as capture.fetched, run.completed, item.approved or correction.set."),
  actor: z.string().nullable(),
  data: z.record(z.string(), z.unknown()),
});
type TimelineEntry = z.infer<typeof timelineEntry>;

const REVIEW_EVENTS = ["item.approved", "item.rejected", "item.published", "item.reopened"];

/** Newest first. Ids sort by age, whatever their table. */
export async function readTimeline(tx: Tx, itemId: string, page: PageRequest): Promise<Page<TimelineEntry>> {
  const item = await getItem(tx, itemId);
  const added = tx
    .select(entry(items.id, items.created_at, "event", "item.added", jsonObject({ feed_id: items.feed_id })))
    .from(items)
    .where(eq(items.id, itemId));

  const { source_id, final_url, fetch_status, fetch_error } = captures;
  const succeeded =
    item.url === null ? "capture.uploaded" : when(eq(fetch_status, 304), "capture.unchanged", "capture.fetched");
  const captureType = when(isNotNull(fetch_error), "capture.failed", succeeded);
  const captured = tx
    .select(
      entry(
        captures.id,
        captures.fetched_at,
        "capture",
        captureType,
        jsonObject({ source_id, final_url, fetch_status, fetch_error }),
      ),
    )
    .from(captures)
    .where(eq(captures.item_id, itemId));

  const runData = jsonObject({
    source_id: runs.source_id,
    reason: runs.reason,
    error: runs.error,
    finished_at: runs.finished_at,
    extractor_type: jsonText(runs.interpretation_config, "extractor_type"),
    backfill_id: runs.backfill_id,
  });
  const interpreted = tx
    .select(entry(runs.id, runs.created_at, "run", sql`'run.' || ${runs.status}`, runData))
    .from(runs)
    .where(
      anyOf(
        runs.source_id,
        tx.select({ id: INTERPRETED_SOURCE_ID }).from(captures).where(eq(captures.item_id, itemId)),
      ),
    );

  const { properties, reason, withdraws_id, operation, actor } = observations;
  const correctionData = jsonObject({ properties, reason, withdraws_id });
  const corrected = tx
    .select(
      entry(
        observations.id,
        observations.observed_at,
        "correction",
        sql`'correction.' || ${operation}`,
        correctionData,
        actor,
      ),
    )
    .from(observations)
    .where(and(eq(observations.entity_id, itemId), eq(observations.origin, "correction")));

  // An event and its audit entry are written by one transaction, and so at one time.
  const eventActor = tx
    .select({ actor: audit_log.actor })
    .from(audit_log)
    .where(
      and(
        eq(audit_log.subject_id, itemId),
        eq(audit_log.created_at, events.created_at),
        isNull(jsonText(audit_log.details, "rule_id")),
      ),
    )
    .limit(1);
  // A rule can share its transaction with other rules and with the pipeline, so its events name it themselves.
  const ruleActor = sql`'rule:' || ${jsonText(events.data, "rule")}`;
  const eventKind = when(inArray(events.type, REVIEW_EVENTS), "review", "event");
  const announced = tx
    .select(entry(events.id, events.created_at, eventKind, events.type, events.data, coalesce(ruleActor, eventActor)))
    .from(events)
    .where(and(eq(events.item_id, itemId), ne(events.type, "item.corrected")));

  const entries = unionAll(added, captured, interpreted, corrected, announced).as("entries");
  return readPage(tx.select().from(entries), entries.id, page);
}

/** The fields of one branch of the union. */
function entry(
  id: PgColumn,
  at: PgColumn,
  kind: TimelineEntry["kind"] | SQL,
  type: string | SQLWrapper,
  data: SQLWrapper,
  actor: SQLWrapper | null = null,
): { [Key in keyof TimelineEntry]: SQL.Aliased<TimelineEntry[Key]> } {
  return {
    id: sql`${id}`.as("id"),
    at: sql`${at}`.as("at"),
    kind: sql`${kind}::text`.as("kind"),
    type: sql`(${type})::text`.as("type"),
    actor: sql`${actor}::text`.as("actor"),
    data: sql`${data}`.as("data"),
  } as ReturnType<typeof entry>;
}
