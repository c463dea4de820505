import { execFile } from "node:child_process";
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { parseConfig } from "../../shared/base/config/config.ts";
import { createLogger } from "../../shared/base/log/logger.ts";
import { migrate } from "../../shared/platform/db/migrate.ts";
import { startEmbeddedPostgres } from "../../shared/platform/embedded/postgres.ts";
import { sha256 } from "../custody/support.ts";
import { startLarder } from "../support/larder.ts";
import { runLarder } from "../support/processes.ts";
import { startSystemPostgres, postgresTools as tools } from "../support/services/postgres.ts";
import { describeWith, scratchFolder, superuserQuery } from "../support/shared-services.ts";

// These follow docs/operations.md.

const run = promisify(execFile);

test("an archive of a stopped data folder is a whole Larder somewhere else", async () => {
  const [here, there] = [await scratchFolder(), await scratchFolder()];
  await writeFile(join(here, "ledger.txt"), "Twelve jars of quince.");
  expect(await runLarder(["up", "--once", "ledger.txt"], { cwd: here })).toMatchObject({ status: 0 });
  await run("tar", ["-cf", join(there, "larder.tar"), ".larder"], { cwd: here });
  await rm(here, { recursive: true });

  await run("tar", ["-xf", "larder.tar"], { cwd: there });
  const { status, stdout } = await runLarder(["check", "--read-data", "--json"], { cwd: there });
  expect([status, JSON.parse(stdout)]).toMatchObject([0, { ok: true, blobs_checked: 1, bytes_read: 22 }]);
});

describeWith({ postgresql: tools !== undefined }, "a backup of a running Larder", () => {
  /** An empty database whose owner is no superuser, and has been granted Larder's roles. */
  async function ownedDatabase(superuserUrl) {
    await superuserQuery(superuserUrl, "create role larder_tenant; create role larder_system");
    await superuserQuery(
      superuserUrl,
      "create role keeper login password 'secret' in role larder_tenant, larder_system",
    );
    await superuserQuery(superuserUrl, "create database kept owner keeper");
    return Object.assign(new URL(superuserUrl), { username: "keeper", password: "secret", pathname: "/kept" }).href;
  }

  test("restores every tenant on a new server, by an owner who is no superuser, with what was still in a spool", async () => {
    // pg_dump refuses a server newer than itself, so this one is of the system's own version.
    const system = await startSystemPostgres(await scratchFolder());
    onTestFinished(() => system.stop());
    const config = parseConfig({ DATABASE_URL: await ownedDatabase(system.url), LARDER_LOG_LEVEL: "error" });
    await migrate(config, createLogger(config, "test"));
    const { databaseUrl } = config.services;
    const before = await startLarder({ env: { DATABASE_URL: databaseUrl }, workers: ["interpret"] });
    const published = await before.ingestFile("Twelve jars of quince.");
    await before.post(`/items/${published.id}/review`, { decision: "publish" });
    const tenant = await before.newTenant();
    const theirs = await tenant.ingestFile("Another tenant's medlars.");
    const put = before.context.store.put;
    before.context.store.put = () => Promise.reject(new Error("Not yet."));
    const spooled = await before.upload("Stored between the dump and the copy.");
    before.context.store.put = put;

    // A database that 0.1.0 made keeps this, empty.
    await superuserQuery(databaseUrl, "create schema drizzle; create table drizzle.__drizzle_migrations (id serial)");
    const backup = await scratchFolder();
    const dump = join(backup, "larder.dump");
    await run(join(tools, "pg_dump"), [
      "--format=custom",
      "--enable-row-security",
      "--role=larder_system",
      "--exclude-schema=bullmq",
      "--exclude-schema=drizzle",
      "--file",
      dump,
      databaseUrl,
    ]);
    await before.startWorkers("store-raw", "upload-retry");
    await before.untilStage(spooled.item_id, "ready");
    await before.ingestFile("Uploaded after the dump.");
    await run("cp", ["-a", join(before.env.LARDER_DATA_DIR, "blobs"), backup]);
    await before.stop();

    const server = await startEmbeddedPostgres({ folder: await scratchFolder(), settings: { fsync: "off" } });
    onTestFinished(() => server.stop());
    const restored = await ownedDatabase(server.url);
    await run(join(tools, "pg_restore"), ["--single-transaction", "--no-owner", "--dbname", restored, dump]);
    await migrate(parseConfig({ DATABASE_URL: restored }), createLogger(config, "test"));
    const quick = { LARDER_LEASE: "2s", LARDER_NODE_TIMEOUT: "2s", LARDER_RECONCILE_EVERY: "200ms" };
    const after = await startLarder({
      env: { DATABASE_URL: restored, LARDER_DATA_DIR: backup, LARDER_ORPHAN_GRACE: "0", ...quick },
    });
    onTestFinished(() => after.stop());

    expect((await after.get("/items?q=quince")).data).toMatchObject([{ id: published.id, status: "published" }]);
    expect(await after.sql("select id from items where tenant_id = $1", [tenant.tenantId])).toEqual([
      { id: theirs.id },
    ]);
    await after.untilStage(spooled.item_id, "ready");
    expect(await after.text(`/items/${spooled.item_id}/file`)).toBe("Stored between the dump and the copy.");
    expect((await after.post("/check", { read_data: true })).problems).toEqual([]);

    const gc = (...flags) =>
      runLarder(["gc", ...flags], { cwd: backup, env: { LARDER_URL: after.url, LARDER_TOKEN: after.token } });
    expect((await gc()).stdout).toContain("Kept 1 object");
    expect((await gc("--remove-unknown", "--dry-run")).stdout).toContain(sha256("Uploaded after the dump."));
  });
});
