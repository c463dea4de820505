import { sql } from "drizzle-orm";
import {
  boolean,
  check,
  index,
  integer,
  jsonb,
  pgTable,
  primaryKey,
  smallint,
  text,
  unique,
  uuid,
} from "drizzle-orm/pg-core";
import type { Reason } from "../../../base/errors/larder-error.ts";
import type { StepKind } from "../../queue/catalogue.ts";
import { id, isOneOf, sharedPolicies, tenantId, tenantPolicies, time, timeNow } from "./columns.ts";

const STATES = ["waiting", "queued", "running", "parked"] as const;

/** Work still to do. A step is recorded by the transaction that finished the one before, and deleted by its own. */
export const steps = pgTable(
  "steps",
  {
    id: id(),
    tenant_id: tenantId(),
    kind: text().$type<StepKind>().notNull(),
    subject_id: uuid().notNull(),
    queue: text().notNull(),
    /** Steps of one lane are batched, limited and held together: for a fetch it is the host. */
    lane: text().notNull().default(""),
    priority: smallint().notNull(),
    state: text({ enum: STATES }).notNull().default("waiting"),
    due_at: timeNow(),
    /** Set for a timetable's next turn, which does not count as work until it is due. */
    scheduled: boolean().notNull().default(false),
    /** New for each time that the step is queued. It is the BullMQ job's id and the worker's claim. */
    job_id: uuid(),
    /** While queued, when the job was added; while running, the worker's last heartbeat. */
    seen_at: time(),
    attempts: integer().notNull().default(0),
    crashes: integer().notNull().default(0),
    /** Asked for again while running, so finishing leaves it due. */
    again: boolean().notNull().default(false),
    reason: jsonb().$type<Reason>(),
    created_at: timeNow(),
  },
  (table) => [
    unique("steps_one_per_subject").on(table.subject_id, table.kind),
    index("steps_waiting")
      .on(table.queue, table.priority, table.tenant_id, table.lane, table.due_at)
      .where(sql`state = 'waiting'`),
    index("steps_taken").on(table.queue, table.state).where(sql`state <> 'waiting'`),
    check("steps_state", isOneOf("state", STATES)),
    check("steps_job_while_taken", sql`(job_id is not null) = (state in ('queued', 'running'))`),
    ...tenantPolicies(),
  ],
);
export type StepRow = typeof steps.$inferSelect;

/** No step of the lane is queued before `until`. The lane `*` holds the whole stage. */
export const lane_holds = pgTable(
  "lane_holds",
  { kind: text().notNull(), lane: text().notNull(), until: time().notNull(), reason: jsonb().$type<Reason>() },
  (table) => [primaryKey({ columns: [table.kind, table.lane] }), ...sharedPolicies()],
);

/** Live Larder processes. The reconciler deletes the row of one that has fallen silent. */
export const processes = pgTable(
  "processes",
  {
    id: id(),
    name: text().notNull(),
    host: text().notNull(),
    pid: integer().notNull(),
    spool_id: text().notNull(),
    queues: text().array().notNull(),
    /** By queue, why it gets no jobs from it. */
    queue_errors: jsonb().$type<Record<string, Reason>>().notNull().default({}),
    /** Its LARDER_LEASE, by which others judge whether it has fallen silent. */
    lease_ms: integer().notNull().default(20_000),
    started_at: timeNow(),
    seen_at: timeNow(),
  },
  () => sharedPolicies(),
);

export const spools = pgTable("spools", { id: text().primaryKey(), host: text().notNull(), seen_at: timeNow() }, () =>
  sharedPolicies(),
);

/** Periods in which no process reported. The database may have been restored since, and so may lack rows from them. */
export const absences = pgTable("absences", { began_at: time().primaryKey(), ended_at: timeNow() }, () =>
  sharedPolicies(),
);
