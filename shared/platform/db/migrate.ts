import { readFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import type { Config } from "../../base/config/config.ts";
import { codeOf, LarderError, messageOf } from "../../base/errors/larder-error.ts";
import type { Logger } from "../../base/log/logger.ts";
import { packageRoot } from "../../base/package-paths.ts";
import { connectionOptions } from "./database.ts";
import { DEFAULT_TENANT_ID } from "./ids.ts";

const MIGRATIONS = join(packageRoot, "drizzle");
const MIGRATION_LOCK = 0x6c617264;

// Drizzle can enable row-level security but not force it, and unforced it does not bind a table's owner.
const FORCE_ROW_SECURITY = `do $$ declare name regclass; begin
  for name in select oid from pg_class
    where relrowsecurity and not relforcerowsecurity and relnamespace = 'public'::regnamespace
      and exists (select from pg_policy where polrelid = pg_class.oid and polname = 'own_tenant')
  loop execute format('alter table %s force row level security', name); end loop;
end $$`;

/** Brings the tables, and BullMQ's when the queues are in Postgres, up to date. Simultaneous callers take turns. */
export async function migrate(config: Config, log: Logger): Promise<void> {
  await withClient(config, async (client) => {
    await client.query("select pg_advisory_lock($1)", [MIGRATION_LOCK]);
    if (await isBehind(client)) {
      await assertSuitableServer(client);
      await applyMigrations(client);
      log.info("migrated the database");
    }
    await client.query(FORCE_ROW_SECURITY);
    await client.query(`begin; set local role larder_system;
      insert into tenants (id, name, plan) values ('${DEFAULT_TENANT_ID}', 'default', 'enterprise') on conflict do nothing;
      commit`);
    if (config.services.redisUrl === undefined) await (await import("bullmq")).runMigrations(client);
  });
}

/** Refuses a database that this version of Larder must not work on. */
export async function assertCurrentSchema(config: Config): Promise<void> {
  if (await withClient(config, isBehind)) {
    throw new LarderError("SCHEMA_TOO_OLD", "The database is not migrated for this version. Run `larder migrate`.");
  }
}

async function isBehind(client: pg.Client): Promise<boolean> {
  const journal: { entries: { when: number }[] } = JSON.parse(
    readFileSync(join(MIGRATIONS, "meta", "_journal.json"), "utf8"),
  );
  const known = Math.max(...journal.entries.map((entry) => entry.when));
  const ledger = await client.query("select to_regclass('drizzle.__drizzle_migrations') as name");
  if (ledger.rows[0].name === null) return true;
  const applied = Number((await client.query("select max(created_at) from drizzle.__drizzle_migrations")).rows[0].max);
  if (applied > known) {
    throw new LarderError(
      "SCHEMA_TOO_NEW",
      "The database was migrated by a newer version of Larder. Upgrade this one.",
    );
  }
  return applied < known;
}

async function assertSuitableServer(client: pg.Client): Promise<void> {
  const { rows } = await client.query(
    "select current_setting('server_version_num')::int as version, current_setting('server_encoding') as encoding",
  );
  if (rows[0].version < 150000 || rows[0].encoding !== "UTF8") {
    const found = `Postgres ${Math.floor(rows[0].version / 10000)} with the encoding ${rows[0].encoding}`;
    throw new LarderError("BAD_SETTING", `DATABASE_URL names ${found}. Larder needs Postgres 15 or later, and UTF8.`);
  }
}

async function applyMigrations(client: pg.Client): Promise<void> {
  const { drizzle } = await import("drizzle-orm/node-postgres");
  const migrator = await import("drizzle-orm/node-postgres/migrator");
  try {
    await migrator.migrate(drizzle(client), { migrationsFolder: MIGRATIONS });
  } catch (error) {
    const cause = (error as Error).cause ?? error;
    const remedy =
      codeOf(cause) === "42501"
        ? " The user in DATABASE_URL must own the database, and either have CREATEROLE or be granted the roles larder_tenant and larder_system."
        : "";
    throw new LarderError("MIGRATION_FAILED", `The migration changed nothing: ${messageOf(cause)}.${remedy}`, {
      cause,
    });
  }
}

async function withClient<T>(config: Config, work: (client: pg.Client) => Promise<T>): Promise<T> {
  const client = new pg.Client(connectionOptions(config)).on("error", () => {});
  await client.connect().catch((cause) => {
    const message = `Cannot connect to Postgres (${messageOf(cause)}). Check that it is running, and DATABASE_URL.`;
    throw new LarderError("DATABASE_UNAVAILABLE", message, { status: 503, cause });
  });
  try {
    return await work(client);
  } finally {
    await client.end();
  }
}
