// The record of which migrations a database has had. It is Larder's own, since another Drizzle application may share the database.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import type pg from "pg";
import { LarderError } from "../../base/errors/larder-error.ts";
import { packageRoot } from "../../base/package-paths.ts";

export const MIGRATIONS = join(packageRoot, "drizzle");
export const LEDGER = { migrationsSchema: "larder_meta", migrationsTable: "migrations" };

const OWN_LEDGER = `${LEDGER.migrationsSchema}.${LEDGER.migrationsTable}`;
/** Where 0.1.0 kept its rows. */
const SHARED_LEDGER = "drizzle.__drizzle_migrations";

/** A ledger knows a migration by the time at which it was written. */
function knownMigrations(): number[] {
  const journal: { entries: { when: number }[] } = JSON.parse(
    readFileSync(join(MIGRATIONS, "meta", "_journal.json"), "utf8"),
  );
  return journal.entries.map((entry) => entry.when);
}

/** Throws if the database is ahead of this version. */
export async function isBehind(client: pg.ClientBase): Promise<boolean> {
  if (!(await exists(client, OWN_LEDGER))) return true;
  const known = Math.max(...knownMigrations());
  const applied = Number((await client.query(`select max(created_at) from ${OWN_LEDGER}`)).rows[0].max);
  if (applied <= known) return applied < known;
  throw new LarderError("SCHEMA_TOO_NEW", "The database was migrated by a newer version of Larder. Upgrade this one.");
}

/**
 * Migrates under Larder's own ledger. Its rows in Drizzle's default one would hide another application's pending
 * migrations, so they move. They are deleted last, so that the older version still starts if the migration fails.
 */
export async function withOwnLedger(client: pg.Client, apply: () => Promise<void>): Promise<void> {
  const mayHaveRows = (await isInstalled(client)) && (await exists(client, SHARED_LEDGER));
  const ownRows = `${SHARED_LEDGER} where created_at in (${knownMigrations()})`;
  if (mayHaveRows && !(await exists(client, OWN_LEDGER))) {
    // The statements of one query are one transaction.
    await client.query(`
      create schema if not exists ${LEDGER.migrationsSchema};
      create table ${OWN_LEDGER} (id serial primary key, hash text not null, created_at bigint);
      insert into ${OWN_LEDGER} (hash, created_at) select hash, created_at from ${ownRows} order by created_at`);
  }
  await apply();
  if (mayHaveRows) await client.query(`delete from ${ownRows}`);
}

async function isInstalled(client: pg.Client): Promise<boolean> {
  return (await client.query("select to_regprocedure('public.current_tenant()') as name")).rows[0].name !== null;
}

/** A table that this user may not read is another application's. */
async function exists(client: pg.ClientBase, table: string): Promise<boolean> {
  const found = `select from pg_class c join pg_namespace n on n.oid = relnamespace
    where nspname || '.' || relname = $1 and relname = split_part($1, '.', 2) and ($2 or has_table_privilege(c.oid, 'delete'))`;
  return (await client.query(found, [table, table === OWN_LEDGER])).rows.length > 0;
}
