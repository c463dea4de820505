import { boolean, integer, jsonb, pgTable, primaryKey, smallint, text, unique, uuid } from "drizzle-orm/pg-core";
import type { Reason } from "../../../base/errors/larder-error.ts";
import type { RobotsText, Ticket } from "../json/hosts.ts";
import { bytes, id, sharedPolicies, tenantId, tenantPolicies, time, timeNow } from "./columns.ts";

/** A host's pace. It belongs to no tenant: to the host, all of Larder is one visitor. */
export const hosts = pgTable(
  "hosts",
  {
    host: text().primaryKey(),
    tickets: jsonb().$type<Ticket[]>().notNull().default([]),
    last_ticket: uuid(),
    last_request_at: time(),
    /** The delay that the last request asked for. */
    delay_ms: integer().notNull().default(0),
    paused_until: time(),
    pause_reason: jsonb().$type<Reason>(),
    /** How often in a row it has told Larder to wait. */
    refusals: integer().notNull().default(0),
  },
  () => sharedPolicies(),
);
export type HostRow = typeof hosts.$inferSelect;

/** What an origin's robots.txt says to one product token. It is read without credentials, so tenants share it. */
export const robots_files = pgTable(
  "robots_files",
  {
    origin: text().notNull(),
    token: text().notNull(),
    /** Null when it could not be read, and `failure` says why. */
    rules: jsonb().$type<RobotsText>(),
    failure: jsonb().$type<Reason>(),
    failures: smallint().notNull().default(0),
    failing_since: time(),
    /** Whether the origin has ever answered at all. */
    answered: boolean().notNull().default(false),
    expires_at: timeNow(),
    /** A process is reading it, and the others wait. */
    reading_until: time(),
  },
  (table) => [primaryKey({ columns: [table.origin, table.token] }), ...sharedPolicies()],
);
export type RobotsFileRow = typeof robots_files.$inferSelect;

export const host_credentials = pgTable(
  "host_credentials",
  {
    id: id(),
    tenant_id: tenantId(),
    origin: text().notNull(),
    header_names: text().array().notNull(),
    /** The headers, encrypted and bound to the tenant and origin. */
    sealed: bytes().notNull(),
    updated_at: timeNow(),
  },
  (table) => [unique("host_credentials_by_origin").on(table.tenant_id, table.origin), ...tenantPolicies()],
);

/** What a tenant says the main text of a host's pages is. */
export const host_selectors = pgTable(
  "host_selectors",
  {
    id: id(),
    tenant_id: tenantId(),
    host: text().notNull(),
    content_selector: text(),
    drop_selectors: text().array().notNull(),
    updated_at: timeNow(),
  },
  (table) => [unique("host_selectors_by_host").on(table.tenant_id, table.host), ...tenantPolicies()],
);

export const robots_exceptions = pgTable(
  "robots_exceptions",
  {
    id: id(),
    tenant_id: tenantId(),
    url_prefix: text().notNull(),
    reason: text().notNull(),
    actor: text().notNull(),
    created_at: timeNow(),
  },
  () => tenantPolicies(),
);
export type RobotsExceptionRow = typeof robots_exceptions.$inferSelect;
