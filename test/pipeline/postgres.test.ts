import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { parseConfig } from "../../shared/config/config.ts";
import { migrate } from "../../shared/db/migrate.ts";
import { startLarder, testEnvironment } from "../support/larder.ts";
import { createDatabase, sharedService, superuserQuery } from "../support/shared-services.ts";
import { until } from "../support/until.ts";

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
    expect(await db.tenant(one.tenantId, (tx) => tx.ids("select id from items"))).toEqual([uploads[0].item_id]);
    await expect(
      db.tenant(one.tenantId, (tx) => tx.run("update items set tenant_id = $1", [other.tenantId])),
    ).rejects.toThrow("row-level security");
    // These reuse the pool's connections, on which no tenant may linger.
    const bare = (tx) => tx.run("set local role larder_tenant").then(() => tx.ids("select id from items"));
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
      "insert into drizzle.__drizzle_migrations (hash, created_at) values ('later', 9e12)",
    );
    await expect(run(env)).rejects.toMatchObject({ code: "SCHEMA_TOO_NEW" });
    await expect(startLarder({ env })).rejects.toMatchObject({ code: "SCHEMA_TOO_NEW" });
  });
});
