import type pg from "pg";
import type { Config } from "../../base/config/config.ts";
import { codeOf, LarderError, messageOf } from "../../base/errors/larder-error.ts";
import type { Logger } from "../../base/log/logger.ts";
import { withClient } from "./connection.ts";
import { DEFAULT_TENANT_ID } from "./ids.ts";
import { isBehind, LEDGER, MIGRATIONS, withOwnLedger } from "./ledger.ts";
import { addVectorIndexes } from "./pgvector.ts";
import { assertSessionsLast } from "./pooler.ts";

const MIGRATION_LOCK = 0x6c617264;

/**
 * Gives Larder's roles its own tables, and no others. A table is Larder's if it has the policy `all_tenants`. The first
 * migration's default privileges would cover whatever the same user creates later, so they are taken back here. Drizzle
 * can enable row-level security but not force it, and unforced it does not bind a table's owner.
 */
const SECURE_TABLES = `do $$ declare each record; begin
  if exists (select from pg_default_acl, aclexplode(defaclacl) where defaclrole = to_regrole(quote_ident(current_user)) and grantee = 'larder_tenant'::regrole) then
    alter default privileges in schema public revoke all on tables from larder_tenant, larder_system;
    alter default privileges in schema public revoke all on sequences from larder_tenant, larder_system;
  end if;
  for each in
    select c.oid::regclass as name, c.relkind = 'S' as is_sequence, c.relforcerowsecurity as forced,
      array(select privilege_type from aclexplode(c.relacl) where grantee = 'larder_system'::regrole) as granted,
      c.relname = 'search_positions' or exists (select from pg_policy where polname = 'all_tenants' and (polrelid = c.oid
        or c.relkind = 'S' and polrelid in (select refobjid from pg_depend where objid = c.oid))) as own
    from pg_class c where relnamespace = 'public'::regnamespace and relkind in ('r', 'p', 'v', 'm', 'f', 'S') and pg_has_role(relowner, 'usage')
  loop
    if not each.own and each.granted && array['INSERT', 'USAGE'] then
      execute format('revoke all on %s from larder_tenant, larder_system', each.name);
    elsif each.own and not 'SELECT' = any(each.granted) then
      execute format('grant %s on %s to larder_tenant, larder_system',
        case when each.is_sequence then 'usage, select' else 'select, insert, update, delete' end, each.name);
    end if;
    if each.own and not each.is_sequence and not each.forced then
      execute format('alter table %s force row level security', each.name);
    end if;
  end loop;
  -- Running processes watch the ledger, and a backup under this role includes it.
  if not has_schema_privilege('larder_system', '${LEDGER.migrationsSchema}', 'usage') then
    grant usage on schema ${LEDGER.migrationsSchema} to larder_system;
    grant select on all tables in schema ${LEDGER.migrationsSchema} to larder_system;
    grant select on all sequences in schema ${LEDGER.migrationsSchema} to larder_system;
  end if;
end $$`;

/** Brings the tables, and BullMQ's when the queues are in Postgres, up to date. Simultaneous callers take turns. */
export async function migrate(config: Config, log: Logger): Promise<void> {
  await withClient(config, async (client) => {
    await assertSessionsLast(config, client);
    await client.query(`set search_path = public; select pg_advisory_lock(${MIGRATION_LOCK})`);
    try {
      if (await isBehind(client)) {
        await assertSuitableServer(client);
        await withOwnLedger(client, () => applyMigrations(client));
        log.info("migrated the database");
      }
      await client.query(SECURE_TABLES);
      await client.query(`set local role larder_system;
        insert into tenants (id, name, plan) values ('${DEFAULT_TENANT_ID}', 'default', 'enterprise') on conflict do nothing`);
      await addVectorIndexes(client, config.model.embeddingModel !== undefined, log);
      if (config.services.redisUrl === undefined) await (await import("bullmq")).runMigrations(client);
    } catch (error) {
      throw error instanceof LarderError ? error : migrationFailure(client, error);
    }
  });
}

/** Refuses a database that this version of Larder must not work on. */
export async function assertCurrentSchema(config: Config): Promise<void> {
  await withClient(config, async (client) => {
    await assertSessionsLast(config, client);
    if (!(await isBehind(client))) return;
    throw new LarderError("SCHEMA_TOO_OLD", "The database is not migrated for this version. Run `larder migrate`.");
  });
}

export async function assertSuitableServer(client: pg.Client): Promise<void> {
  const { rows } = await client.query(
    "select current_setting('server_version_num')::int as version, current_setting('server_encoding') as encoding",
  );
  if (rows[0].version < 150000 || rows[0].encoding !== "UTF8") {
    const found = `Postgres ${Math.floor(rows[0].version / 10000)} with the encoding ${rows[0].encoding}`;
    throw new LarderError("BAD_SETTING", `DATABASE_URL names ${found}. Larder needs Postgres 15 or later, and UTF8.`);
  }
}

/** Tries what a start would do with its rights, in a transaction that is rolled back. */
export async function assertPrivileges(client: pg.Client, isMigrated: boolean): Promise<void> {
  const { rows } = await client.query("select to_regrole('larder_system') is not null as has_roles");
  const roles = rows[0].has_roles ? "" : "create role larder_tenant; create role larder_system;";
  const grant = `grant larder_tenant, larder_system to ${client.escapeIdentifier(client.user ?? "")};`;
  const become = "set local role larder_tenant; set local role larder_system;";
  const attempt = (statements: string): Promise<unknown> =>
    client.query(`begin; ${statements}`).finally(() => client.query("rollback"));
  try {
    if (isMigrated) await attempt(`${become} update public.installation set id = id where false`);
    else {
      await attempt(`create schema larder_probe; create table public.larder_probe (); ${roles}`);
      if (rows[0].has_roles) await attempt(become).catch(() => attempt(grant));
    }
  } catch (error) {
    throw new LarderError(
      "BAD_SETTING",
      `Postgres refused: ${messageOf(error)}. ${remedyFor(client, error) || "Check that DATABASE_URL names a primary that can write."}`,
    );
  }
}

export async function hasQueueSchema(client: pg.Client): Promise<boolean> {
  return (await client.query("select to_regnamespace('bullmq') as name")).rows[0].name !== null;
}

async function applyMigrations(client: pg.Client): Promise<void> {
  const { drizzle } = await import("drizzle-orm/node-postgres");
  const migrator = await import("drizzle-orm/node-postgres/migrator");
  await migrator.migrate(drizzle(client), { migrationsFolder: MIGRATIONS, ...LEDGER });
}

function migrationFailure(client: pg.Client, error: unknown): LarderError {
  const cause = (error as Error).cause ?? error;
  const message = `The migration changed nothing: ${messageOf(cause)}. ${remedyFor(client, cause)}`.trim();
  return new LarderError("MIGRATION_FAILED", message, { cause });
}

function remedyFor(client: pg.Client, cause: unknown): string {
  if (codeOf(cause) === "42P07")
    return "Another application has a table of that name. Give Larder a database of its own.";
  if (codeOf(cause) !== "42501") return "";
  if (!/role/.test(messageOf(cause))) return "The user in DATABASE_URL must own the database.";
  const create = /create role/.test(messageOf(cause)) ? "CREATE ROLE larder_tenant; CREATE ROLE larder_system; " : "";
  return `Have an admin run: ${create}GRANT larder_tenant, larder_system TO ${client.escapeIdentifier(client.user ?? "")};`;
}
