import { randomBytes } from "node:crypto";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { parseConfig } from "../../shared/base/config/config.ts";
import { migrate } from "../../shared/platform/db/migrate.ts";
import { items } from "../../shared/platform/db/schema/items.ts";
import { valuesOf } from "../../shared/platform/db/sql.ts";
import { openQueue, openWorker } from "../../shared/platform/queue/bullmq.ts";
import { runRoom, storageRoom } from "../../shared/record/sources/quotas.ts";
import { startLarder, testEnvironment } from "../support/larder.ts";
import { createDatabase, sharedService, superuserQuery } from "../support/shared-services.ts";
import { startSite } from "../support/site.ts";
import { until } from "../support/until.ts";

// An arrival holds the storage quota while it waits for a blob, whose holder may need the run quota to finish.
test("opening a run does not wait for an arrival's hold on the storage quota", async () => {
  const larder = await startLarder({ workers: [] });
  onTestFinished(() => larder.stop());
  const { id } = await larder.post("/tenants", { name: "limited", plan: "free" });
  const { db } = larder.context;
  const room = await db.tenant(id, async (arriving) => {
    await storageRoom(arriving);
    return db.tenant(id, async (storing) => {
      await storing.client.query("set local lock_timeout = '2s'");
      return runRoom(storing);
    });
  });
  expect(room).toBe(100);
});

const itemIds = (tx) => valuesOf(tx.select({ id: items.id }).from(items));

let larder = null;
beforeAll(async () => {
  larder = await startLarder();
});
afterAll(() => larder.stop());

describe("tenancy", () => {
  test("every table with a tenant has forced row-level security, under roles that cannot bypass it", async () => {
    const tables = await larder.sql(`
      select relname, relrowsecurity and relforcerowsecurity as forced, pg_get_userbyid(relowner) as owner from pg_class c
      where relkind = 'r' and relnamespace = 'public'::regnamespace
        and (relname = 'tenants' or exists (select from pg_attribute where attrelid = c.oid and attname = 'tenant_id'))`);
    expect(tables.map(({ relname }) => relname)).toEqual(expect.arrayContaining(["items", "blobs", "runs", "tokens"]));
    expect(tables.filter(({ forced, owner }) => !forced || owner.startsWith("larder_"))).toEqual([]);
    const roles = await larder.sql(
      "select rolsuper or rolbypassrls as bypasses from pg_roles where rolname in ('larder_tenant', 'larder_system')",
    );
    expect(roles).toEqual([{ bypasses: false }, { bypasses: false }]);
  });

  test("a tenant neither reads nor writes another's rows, and with no tenant there are none", async () => {
    const [one, other] = [await larder.newTenant(), await larder.newTenant()];
    const uploads = [await one.upload("The same bytes."), await other.upload("The same bytes.")];
    expect(uploads.map(({ deduplicated }) => deduplicated)).toEqual([false, false]);
    const { db } = larder.context;
    expect(await db.tenant(one.tenantId, (tx) => itemIds(tx))).toEqual([uploads[0].item_id]);
    await expect(db.tenant(one.tenantId, (tx) => tx.update(items).set({ tenant_id: other.tenantId }))).rejects.toThrow(
      "row-level security",
    );
    // These reuse the pool's connections, on which no tenant may linger.
    const bare = (tx) => tx.client.query("set local role larder_tenant").then(() => itemIds(tx));
    expect(await Promise.all([1, 2, 3, 4].map(() => db.system(bare)))).toEqual([[], [], [], []]);
  });
});

describe("connections", () => {
  test("work goes on after Postgres ends every connection", async () => {
    await larder.sql(
      "select pg_terminate_backend(pid) from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()",
    );
    const { body } = await until(async () => {
      const answer = await larder.request("POST", "/uploads", "Sent after the connections broke.");
      expect([201, 503]).toContain(answer.status);
      return answer.status === 201 && answer;
    });
    await larder.untilStage(body.item_id, "ready");
  });

  async function alterDatabase(change) {
    const name = new URL(larder.env.DATABASE_URL).pathname.slice(1);
    await superuserQuery((await sharedService("postgres")).url, `alter database ${name} ${change}`);
  }

  test("a worker whose first connection was refused takes jobs once Postgres is back", async () => {
    const done = [];
    await alterDatabase("allow_connections false");
    await superuserQuery(
      (await sharedService("postgres")).url,
      "select pg_terminate_backend(pid, 30000) from pg_stat_activity where datname = $1",
      [new URL(larder.env.DATABASE_URL).pathname.slice(1)],
    );
    const queue = await openQueue(larder.context, "late");
    const worker = await openWorker(larder.context, "late", 1, async ({ data }) => void done.push(data));
    const [first] = await Promise.allSettled([queue.isPaused(), worker.waitUntilReady()]);
    await alterDatabase("allow_connections true");
    expect(first.status).toBe("rejected");
    await until(() => queue.add("late", { step_ids: [] }, { jobId: "once" }).catch(() => false));
    await until(() => done.length === 1);
    await worker.close();
  });

  test("a Postgres that has become read-only is an outage, which ends when it can write again", async () => {
    await alterDatabase("set default_transaction_read_only = on");
    await larder.sql(
      "select pg_terminate_backend(pid, 30000) from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()",
    );
    const send = () => larder.request("POST", "/uploads", "Sent during a failover.");
    const refused = await until(async () => {
      const answer = await send();
      return /read-only/.test(answer.text) || answer.status !== 503 ? answer : undefined;
    }).finally(() => alterDatabase("reset default_transaction_read_only"));
    expect([refused.status, refused.body.code]).toEqual([503, "DATABASE_UNAVAILABLE"]);
    await until(async () => (await send()).status === 201);
  });

  test("a full disk under Postgres is an outage, which fails no item and spends no attempt", async ({
    onTestFinished,
  }) => {
    const site = await startSite();
    onTestFinished(() => site.close());
    await larder.sql(`
      create function fill_disk() returns trigger language plpgsql as $$
        begin raise 'could not extend file: No space left on device' using errcode = 'disk_full'; end $$;
      create trigger fill_disk before insert on captures execute function fill_disk()`);
    const refused = await larder.request("POST", "/uploads", "Sent while the disk was full.");
    const [{ id }] = (await larder.post("/items", { urls: [site.serve("/jam", "Fetched while the disk was full.")] }))
      .data;
    const waiting = await until(async () => {
      const item = await larder.item(id);
      return item.waiting?.reason?.code === "DATABASE_UNAVAILABLE" && item.waiting.state === "waiting" && item.waiting;
    }).finally(() => larder.sql("drop function fill_disk cascade"));
    expect([refused.status, refused.body.code, waiting.attempts]).toEqual([503, "DATABASE_UNAVAILABLE", 0]);
    await larder.untilStage(id, "ready");
  });

  test("no transaction stays open while an origin takes its time", async ({ onTestFinished }) => {
    const held = [];
    const site = await startSite({ "/slow": (_request, response) => held.push(response) });
    onTestFinished(() => site.close());
    const { data } = await larder.post("/items", { urls: [site.url("/slow")] });
    await until(() => held.length > 0);
    const open = "select from pg_stat_activity where datname = current_database() and state = 'idle in transaction'";
    await until(async () => (await larder.sql(open)).length === 0, "every transaction to end", 10_000);
    held[0].end("Worth the wait.");
    await larder.untilStage(data[0].id, "ready");
  });

  test("a deadlock is tried again", async () => {
    const { db } = larder.context;
    let holding = 0;
    const lockBoth = (first, second) =>
      db.system(async (tx) => {
        await tx.lock(first);
        holding++;
        await until(() => holding >= 2);
        await tx.lock(second);
        return first;
      });
    expect(await Promise.all([lockBoth("a", "b"), lockBoth("b", "a")])).toEqual(["a", "b"]);
    expect(holding).toBe(3);
  });
});

describe("keys and cursors", () => {
  test("a URL too long for an index entry is still one item", async () => {
    const tenant = await larder.newTenant();
    const urls = [`https://elsewhere.example/${randomBytes(2000).toString("hex")}`];
    const [first, again] = [await tenant.post("/items", { urls }), await tenant.post("/items", { urls })];
    expect(first.data[0].created).toBe(true);
    expect(again.data[0]).toEqual({ ...first.data[0], created: false });
  });

  test("paging through items made in the same instant gives each once", async () => {
    const tenant = await larder.newTenant();
    const urls = Array.from({ length: 50 }, (_, at) => `https://elsewhere.example/${at}`);
    await tenant.post("/items", { urls });
    const listed = [];
    for (let cursor = ""; cursor !== null; ) {
      const page = await tenant.get(`/items?limit=7&cursor=${cursor}`);
      listed.push(...page.data.map(({ url }) => url));
      cursor = page.next_cursor;
    }
    expect(listed.sort()).toEqual(urls.sort());
  });
});

describe("migrating", () => {
  const run = async (env) => migrate(parseConfig(env), larder.context.log);

  test("simultaneous starts migrate once, also as a user that is no superuser", async () => {
    const url = new URL(await createDatabase({ migrated: false }));
    const user = `owner_${url.pathname.slice(-12)}`;
    const server = (await sharedService("postgres")).url;
    await superuserQuery(server, `create role ${user} login password 'secret' in role larder_tenant, larder_system`);
    await superuserQuery(server, `alter database ${url.pathname.slice(1)} owner to ${user}`);
    Object.assign(url, { username: user, password: "secret" });
    const env = await testEnvironment({ env: { DATABASE_URL: url.href } });
    await Promise.all([run(env), run(env), run(env)]);
    const own = await startLarder({ env });
    try {
      expect(await own.sql("select count(*)::int from installation")).toEqual([{ count: 1 }]);
      expect((await own.ingestFile("Kept by a plain database user.")).stage).toBe("ready");
    } finally {
      await own.stop();
    }
  });

  test("an older version refuses a newer schema", async () => {
    const env = await testEnvironment();
    await superuserQuery(
      env.DATABASE_URL,
      "insert into larder_meta.migrations (hash, created_at) values ('later', 9e12)",
    );
    await expect(run(env)).rejects.toMatchObject({ code: "SCHEMA_TOO_NEW" });
    await expect(startLarder({ env })).rejects.toMatchObject({ code: "SCHEMA_TOO_NEW" });
  });
});
