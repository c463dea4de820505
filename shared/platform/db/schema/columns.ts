import { type SQL, sql } from "drizzle-orm";
import { bigint, customType, type PgPolicy, pgPolicy, timestamp, uuid } from "drizzle-orm/pg-core";

// Return types here and in the tables are left to Drizzle's inference: row types are derived from them.

export const id = () => uuid().primaryKey();
/** Filled from the transaction's tenant, so inserts need not name it. */
export const tenantId = () => uuid().notNull().default(sql`current_tenant()`);
export const time = () => timestamp({ withTimezone: true, mode: "string" });
export const timeNow = () => time().notNull().defaultNow();
export const count = () => bigint({ mode: "number" });
export const bytes = customType<{ data: Buffer }>({ dataType: () => "bytea" });

/** Every tenant table has these. `migrate` forces row-level security on each table that has policies. */
export function tenantPolicies(column = "tenant_id"): PgPolicy[] {
  const own = sql.raw(`${column} = (select current_tenant())`);
  return [
    pgPolicy("own_tenant", { to: "larder_tenant", using: own, withCheck: own }),
    pgPolicy("all_tenants", { to: "larder_system", using: sql`true`, withCheck: sql`true` }),
  ];
}

/**
 * For a table that serves every tenant. Row-level security then keeps out the roles to which a provider grants all tables.
 * Every table has these or `tenantPolicies`, which is how `migrate` knows it for Larder's.
 */
export function sharedPolicies(): PgPolicy[] {
  return [pgPolicy("all_tenants", { to: ["larder_tenant", "larder_system"], using: sql`true`, withCheck: sql`true` })];
}

export function isOneOf(column: string, values: readonly string[]): SQL {
  return sql.raw(`${column} in (${values.map((value) => `'${value}'`).join(", ")})`);
}
