import { readdir } from "node:fs/promises";
import { join } from "node:path";
import pg from "pg";
import { expect, test } from "vitest";
import { expectHealthy, someoneWaitsForALock, uniqueText } from "../custody/support.ts";
import { startLarder } from "../support/larder.ts";
import { startLarderServer } from "../support/processes.ts";
import { until } from "../support/until.ts";
import { exportOf, importInto } from "./support.ts";

test("an import whose server is killed halfway adds nothing, and running it again completes it", async () => {
  const larder = await startLarder({ env: { LARDER_RECONCILE_EVERY: "300ms" } });
  const server = await startLarderServer(["serve"], { cwd: larder.env.LARDER_DATA_DIR, env: larder.env });
  const blocker = new pg.Client(larder.env.DATABASE_URL);
  try {
    const [origin, client] = [await larder.newTenant(), await larder.newTenant()];
    for (let n = 0; n < 3; n++) await origin.ingestFile(uniqueText("long"));
    const archive = await exportOf(origin);

    // The import gets as far as its blobs, sources and items, and then waits here.
    await blocker.connect();
    await blocker.query("begin; lock table observations in share mode");
    const headers = { authorization: `Bearer ${client.token}` };
    const killed = fetch(`${server.url}/api/v1/import`, { method: "POST", headers, body: archive }).catch(() => "cut");
    await until(() => someoneWaitsForALock(larder), "the import to reach the lock");
    await server.stop("SIGKILL");
    await blocker.query("rollback");
    expect(await killed).toBe("cut");
    expect(await client.all("/items")).toEqual([]);
    await expectHealthy(client);

    larder.context.store.put = () => Promise.reject(new Error("Every blob was stored before the kill."));
    expect((await importInto(client, archive)).added).toMatchObject({ items: 3, sources: 3, runs: 3 });
    await expectHealthy(client);

    await larder.sql("delete from processes where pid = $1", [server.pid]);
    await larder.post("/gc");
    expect(await readdir(join(larder.env.LARDER_DATA_DIR, "spool"))).toEqual([]);
  } finally {
    await Promise.all([blocker.end(), server.stop("SIGKILL")]);
    await larder.stop();
  }
});
