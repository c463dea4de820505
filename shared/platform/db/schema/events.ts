import { sql } from "drizzle-orm";
import { boolean, check, index, integer, jsonb, pgTable, text, unique, uniqueIndex, uuid } from "drizzle-orm/pg-core";
import type { Reason } from "../../../base/errors/larder-error.ts";
import type { Attempt } from "../json/delivery-attempt.ts";
import { DELIVERY_STATUSES } from "../vocabulary.ts";
import { bytes, count, id, isOneOf, tenantId, tenantPolicies, time, timeNow } from "./columns.ts";

export const events = pgTable(
  "events",
  {
    id: id(),
    tenant_id: tenantId(),
    /** The order of writing, which is not the order of committing. */
    written: count().generatedByDefaultAsIdentity(),
    /** Its place in the tenant's log, given once it has been committed. */
    position: count(),
    type: text().notNull(),
    item_id: uuid(),
    data: jsonb().$type<Record<string, unknown>>().notNull().default({}),
    created_at: timeNow(),
  },
  (table) => [
    uniqueIndex("events_in_order").on(table.tenant_id, table.position).where(sql`position is not null`),
    index("events_unplaced").on(table.tenant_id, table.written).where(sql`position is null`),
    index("events_by_item").on(table.item_id),
    ...tenantPolicies(),
  ],
);
export type EventRow = typeof events.$inferSelect;

export const webhooks = pgTable(
  "webhooks",
  {
    id: id(),
    tenant_id: tenantId(),
    url: text().notNull(),
    description: text(),
    /** Event types, or their beginnings followed by `*`. */
    events: text().array().notNull(),
    sealed_secret: bytes().notNull(),
    enabled: boolean().notNull().default(true),
    /** Failed attempts since the last that succeeded. */
    failures: integer().notNull().default(0),
    last_error: jsonb().$type<Reason>(),
    created_at: timeNow(),
  },
  (table) => [index("webhooks_by_tenant").on(table.tenant_id, table.id), ...tenantPolicies()],
);
export type WebhookRow = typeof webhooks.$inferSelect;

/** One event for one webhook. While it is pending it has a step, whose lane is the webhook. */
export const deliveries = pgTable(
  "deliveries",
  {
    id: id(),
    tenant_id: tenantId(),
    webhook_id: uuid()
      .notNull()
      .references(() => webhooks.id, { onDelete: "cascade" }),
    event_id: uuid()
      .notNull()
      .references(() => events.id),
    status: text({ enum: DELIVERY_STATUSES }).notNull().default("pending"),
    attempts: jsonb().$type<Attempt[]>().notNull().default([]),
    /** Why it is not delivered. */
    error: jsonb().$type<Reason>(),
    queued_at: timeNow(),
    ended_at: time(),
  },
  (table) => [
    unique("deliveries_once").on(table.webhook_id, table.event_id),
    index("deliveries_undelivered").on(table.webhook_id, table.status).where(sql`status <> 'delivered'`),
    index("deliveries_by_age").on(table.ended_at).where(sql`status = 'delivered'`),
    check("deliveries_status", isOneOf("status", DELIVERY_STATUSES)),
    check("deliveries_ended_unless_pending", sql`(ended_at is null) = (status = 'pending')`),
    ...tenantPolicies(),
  ],
);

/** A secret address of the Atom feed, for a reader that cannot send a token. It opens nothing else. */
export const subscriptions = pgTable(
  "subscriptions",
  {
    id: id(),
    tenant_id: tenantId(),
    name: text(),
    tag: text(),
    hash: text().notNull().unique(),
    created_at: timeNow(),
  },
  () => tenantPolicies(),
);
export type SubscriptionRow = typeof subscriptions.$inferSelect;
