import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { drizzle } from "drizzle-orm/node-postgres";
import { migrate as migrateOther } from "drizzle-orm/node-postgres/migrator";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { parseConfig } from "../../shared/base/config/config.ts";
import { createLogger } from "../../shared/base/log/logger.ts";
import { withClient } from "../../shared/platform/db/connection.ts";
import { migrate } from "../../shared/platform/db/migrate.ts";
import { makeCertificate } from "../fetch/certificate.ts";
import { apiClient } from "../support/api-client.ts";
import { startLarder } from "../support/larder.ts";
import { runLarder, startLarderServer } from "../support/processes.ts";
import { pgBouncerPath, postgresTools, startPgBouncer, startSystemPostgres } from "../support/services/postgres.ts";
import {
  createDatabase,
  describeWith,
  scratchFolder,
  sharedService,
  superuserQuery,
} from "../support/shared-services.ts";
import { startSite } from "../support/site.ts";

const configOf = (url) => parseConfig({ DATABASE_URL: url, LARDER_LOG_LEVEL: "silent" });
const migrateAt = (url) => migrate(configOf(url), createLogger(configOf(url), "test"));

describeWith({ postgresql: postgresTools, pgbouncer: pgBouncerPath }, "on a provider's Postgres", () => {
  let server = null;
  const files = {};
  beforeAll(async () => {
    const [own, folder] = [makeCertificate(), await scratchFolder()];
    server = await startSystemPostgres(await scratchFolder(), own);
    for (const [name, { cert }] of Object.entries({ own, other: makeCertificate() })) {
      files[name] = join(folder, `${name}.pem`);
      await writeFile(files[name], cert);
    }
  });
  afterAll(() => server.stop());

  /** A new database with an owner who may make roles, but is no superuser. */
  async function provision(limit = -1) {
    const name = `u${randomUUID().slice(0, 8)}`;
    await superuserQuery(
      server.url,
      `create role ${name} login createrole password 'secret' connection limit ${limit}`,
    );
    await superuserQuery(server.url, `create database ${name} owner ${name}`);
    return `postgres://${name}:secret@127.0.0.1:${server.port}/${name}`;
  }

  /** Runs every kind of stage under `larder up`, and returns what it printed. */
  async function workThrough(env) {
    const feed = (urls) =>
      `<rss version="2.0"><channel>${urls.map((url) => `<item><link>${url}</link></item>`).join("")}</channel></rss>`;
    const site = await startSite();
    onTestFinished(() => site.close());
    const up = await startLarderServer(["up"], {
      cwd: await scratchFolder(),
      env: { ...env, LARDER_ALLOW_PRIVATE: "127.0.0.0/8" },
    });
    onTestFinished(() => up.stop());
    const client = apiClient(up.url, up.token);
    await client.post("/webhooks", { url: site.serve("/hook", "Taken.") });
    await client.post("/feeds", {
      url: site.serve("/feed", feed(Array.from({ length: 30 }, (_, n) => site.serve(`/${n}`, `Jar ${n}.`)))),
    });
    await Promise.all(Array.from({ length: 12 }, (_, n) => client.upload(`Crock ${n}.`)));
    await client.upload(readFileSync("docs/images/inbox.png").subarray(0, 4000), "cut.png", { interpret: "false" });
    await client.idle();
    await client.post("/backfills", { interpretation_config: {} });
    await client.idle();
    expect((await client.get("/status")).items.ready).toBe(43);
    expect((await fetch(`${up.url}/readyz`)).status).toBe(200);
    return up.output();
  }

  test("each sslmode means what it does to psql", async () => {
    const url = await provision();
    const outcomeOf = (query, host = "127.0.0.1") =>
      withClient(configOf(`${url.replace("127.0.0.1", host)}?${query}`), (client) =>
        client.query("select ssl from pg_stat_ssl where pid = pg_backend_pid()"),
      ).then(
        ({ rows }) => (rows[0].ssl ? "encrypted" : "plain"),
        (error) => /TLS failed|cannot be read|would accept|Use one of/.exec(error.message)?.[0] ?? error.message,
      );
    const expected = {
      "": "encrypted",
      "sslmode=disable": "plain",
      "sslmode=allow": "plain",
      "sslmode=prefer": "encrypted",
      "sslmode=require": "encrypted",
      [`sslmode=require&sslrootcert=${files.other}`]: "TLS failed",
      [`sslmode=verify-ca&sslrootcert=${files.own}`]: "encrypted",
      [`sslmode=verify-ca&sslrootcert=${files.other}`]: "TLS failed",
      [`sslmode=verify-full&sslrootcert=${files.own}`]: "encrypted",
      "sslmode=verify-full": "TLS failed",
      "sslrootcert=system": "TLS failed",
      "sslmode=require&sslrootcert=system": "would accept",
      "sslmode=verify-full&sslrootcert=/no/such/file": "cannot be read",
      "sslmode=always": "Use one of",
    };
    for (const [query, outcome] of Object.entries(expected))
      expect([query, await outcomeOf(query)]).toEqual([query, outcome]);
    expect(await outcomeOf(`sslmode=verify-ca&sslrootcert=${files.own}`, "localhost")).toBe("encrypted");
    expect(await outcomeOf(`sslmode=verify-full&sslrootcert=${files.own}`, "localhost")).toBe("TLS failed");
  });

  test("`up` works within 20 connections, with TLS and a URL's own options", async () => {
    const url = `${await provision(20)}?sslmode=require&options=-c%20search_path%3Delsewhere`;
    expect(await workThrough({ DATABASE_URL: url, LARDER_DATABASE_CONNECTIONS: "20" })).not.toMatch(
      /too many connections|Warning/,
    );
  });

  test("a limit on connections that is met names the setting", async () => {
    const { status, stderr } = await runLarder(["migrate"], {
      cwd: await scratchFolder(),
      env: { DATABASE_URL: await provision(0) },
    });
    expect([status, stderr]).toEqual([1, expect.stringContaining("LARDER_DATABASE_CONNECTIONS")]);
  });

  test("`up` works behind PgBouncer in session mode, with the defaults of both", async () => {
    const pooler = await startPgBouncer(await provision());
    onTestFinished(() => pooler.stop());
    expect(await workThrough({ DATABASE_URL: pooler.url })).not.toContain('"level":50');
  });

  test.each(["transaction", "statement"])(
    "a pooler in %s mode is refused by name, before anything is changed",
    async (mode) => {
      const url = await provision();
      const pooler = await startPgBouncer(url, mode);
      onTestFinished(() => pooler.stop());
      await expect(migrateAt(pooler.url)).rejects.toMatchObject({
        code: "TRANSACTION_POOLER",
        message: expect.stringContaining("session"),
      });
      const traces =
        "select relname from pg_class where relname in ('items', 'migrations') union all select locktype from pg_locks where locktype = 'advisory'";
      expect(await superuserQuery(url, traces)).toEqual([]);
      const doctor = await runLarder(["doctor"], { cwd: await scratchFolder(), env: { DATABASE_URL: pooler.url } });
      expect([doctor.status, doctor.stdout]).toEqual([
        1,
        expect.stringMatching(/FAIL +database .*transaction mode.*direct or session/),
      ]);
    },
  );

  test("another Drizzle application keeps its ledger and its tables to itself", async () => {
    const [url, folder] = [await provision(), await scratchFolder()];
    const entries = [];
    async function addMigration(table, when) {
      entries.push({ idx: entries.length, version: "7", when, tag: table, breakpoints: true });
      await mkdir(join(folder, "meta"), { recursive: true });
      await writeFile(join(folder, `${table}.sql`), `create table ${table} (id serial)`);
      await writeFile(join(folder, "meta/_journal.json"), JSON.stringify({ entries }));
      await withClient(configOf(url), (client) => migrateOther(drizzle(client), { migrationsFolder: folder }));
    }
    await addMigration("earlier", 1000);
    await migrateAt(url);
    await addMigration("pending", 2000);
    await addMigration("newer", 9e12);
    await migrateAt(url);

    expect(await superuserQuery(url, "select count(*)::int from drizzle.__drizzle_migrations")).toEqual([{ count: 3 }]);
    const open =
      "select name from unnest(array['earlier', 'pending', 'newer', 'newer_id_seq']) name where has_table_privilege('larder_tenant', name, 'select, insert, update')";
    expect(await superuserQuery(url, open)).toEqual([]);
    const unsecured =
      "select relname from pg_class where relkind = 'r' and relnamespace = 'public'::regnamespace and not (relrowsecurity and relforcerowsecurity) order by 1";
    expect((await superuserQuery(url, unsecured)).map(({ relname }) => relname)).toEqual([
      "earlier",
      "newer",
      "pending",
    ]);
    const larder = await startLarder({ env: { DATABASE_URL: url } });
    onTestFinished(() => larder.stop());
    expect((await larder.ingestFile("Beside another application.")).stage).toBe("ready");
  });
});

test("no migration grants to CURRENT_USER, which crashes some providers' servers", () => {
  expect(readFileSync("drizzle/0000_roles.sql", "utf8")).not.toMatch(/to current_user/i);
});

test("a second owner who may not grant the roles is given the statement for an admin, which then suffices", async () => {
  const url = new URL(await createDatabase({ migrated: false }));
  const [user, server] = [`second_${url.pathname.slice(-8)}`, (await sharedService("postgres")).url];
  await superuserQuery(server, `create role ${user} login createrole password 'secret'`);
  await superuserQuery(server, `alter database ${url.pathname.slice(1)} owner to ${user}`);
  Object.assign(url, { username: user, password: "secret" });
  const { message } = await migrateAt(url.href).catch((error) => error);
  await superuserQuery(server, /Have an admin run: (.*)/.exec(message)[1]);
  await migrateAt(url.href);
});

test("a running Larder that meets a newer schema stops, and says why", async () => {
  const env = { DATABASE_URL: await createDatabase(), LARDER_LEASE: "2s" };
  const up = await startLarderServer(["up"], { cwd: await scratchFolder(), env });
  await superuserQuery(
    env.DATABASE_URL,
    "insert into larder_meta.migrations (hash, created_at) values ('later', 9e12)",
  );
  expect(await up.ended).toMatchObject({ status: 1, stderr: expect.stringContaining("migrated by a newer version") });
});
