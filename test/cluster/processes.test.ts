import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startLarder, testEnvironment } from "../support/larder.ts";
import { runLarder, startLarderWorker } from "../support/processes.ts";
import { createDatabase, scratchFolder, superuserQuery } from "../support/shared-services.ts";
import { startSite } from "../support/site.ts";
import { until } from "../support/until.ts";

describe("two worker processes that start together on an empty database", () => {
  let env = null;
  let workers = [];
  beforeAll(async () => {
    const DATABASE_URL = await createDatabase({ migrated: false });
    env = await testEnvironment({ env: { DATABASE_URL, LARDER_GC_SCHEDULE: "* * * * * *", LARDER_LOG_LEVEL: "info" } });
    const cwd = await scratchFolder();
    workers = await Promise.all([0, 1].map(() => startLarderWorker(["gc", "fetch"], { cwd, env })));
  });
  afterAll(() => Promise.all(workers.map((worker) => worker.stop("SIGKILL"))));

  const logged = (message) =>
    workers
      .flatMap((worker) => worker.output().match(/^\{.*\}$/gm) ?? [])
      .map((line) => JSON.parse(line))
      .filter(({ msg }) => msg === message);

  test("migrate once", () => {
    expect(logged("migrated the database")).toHaveLength(1);
  });

  test("run each turn of a timed job once between them", async () => {
    await until(() => logged("collection is done").length >= 4);
    const turns = logged("collection is done");
    const seconds = turns.map(({ time }) => Math.floor(new Date(time).getTime() / 1000));
    // A turn's line is written just after the next turn is set, so one may slip into that turn's second.
    expect(new Set(seconds).size).toBeGreaterThanOrEqual(turns.length - 1);
    const steps = await superuserQuery(env.DATABASE_URL, "select subject_id from steps where kind = 'gc'");
    expect(steps).toHaveLength(2);
  });

  test("finish the fetch in hand on SIGTERM, and start no other", async ({ onTestFinished }) => {
    const held = [];
    const site = await startSite({ "/slow.txt": (_request, response) => held.push(response), "/next.txt": "Next." });
    const api = await startLarder({ env: { ...env, LARDER_LOG_LEVEL: "error" }, workers: [] });
    onTestFinished(() => Promise.all([api.stop(), site.close()]));
    const add = async (path) => (await api.post("/items", { urls: [site.url(path)] })).data[0].id;
    const slow = await add("/slow.txt");
    await until(() => held.length > 0);

    const endings = Promise.all(workers.map((worker) => worker.stop("SIGTERM")));
    await until(() => logged("draining").length === 2);
    const next = await add("/next.txt");
    held[0].end("Worth the wait.");
    expect((await endings).map(({ status }) => status)).toEqual([0, 0]);
    expect(await api.text(`/items/${slow}/file`)).toBe("Worth the wait.");
    expect((await api.item(next)).stage).toBe("queued");
    expect(await api.sql("select kind from steps where state = 'running'")).toEqual([]);
  });

  test("would not start again once a newer version has migrated", async () => {
    const later = "insert into larder_meta.migrations (hash, created_at) values ('later', 9e12)";
    await superuserQuery(env.DATABASE_URL, later);
    const { status, stderr } = await runLarder(["worker", "fetch"], { cwd: await scratchFolder(), env });
    expect([status, stderr]).toEqual([1, expect.stringContaining("migrated by a newer version")]);
  });
});
