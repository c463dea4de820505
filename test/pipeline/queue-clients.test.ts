import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { openQueue } from "../../shared/platform/queue/bullmq.ts";
import { startLarder } from "../support/larder.ts";
import { describeShapes, describeWithServices, shapeEnvironment } from "../support/shared-services.ts";
import { startSite } from "../support/site.ts";
import { until } from "../support/until.ts";

const feedOf = (urls) =>
  `<rss version="2.0"><channel>${urls.map((url) => `<item><link>${url}</link></item>`).join("")}</channel></rss>`;

describeShapes("what others see of the queues", (shape) => {
  let larder = null;
  let site = null;
  beforeAll(async () => {
    site = await startSite();
    larder = await startLarder({
      shape,
      env: { LARDER_LEASE: "4s" },
      workers: ["discover", "fetch", "store-raw", "interpret"],
    });
  });
  afterAll(() => Promise.all([larder.stop(), site.close()]));

  async function ended(name, data) {
    const queue = await openQueue(larder.context, "discover");
    const { id } = await queue.add(name, data);
    await until(async () => ["completed", "failed"].includes(await queue.getJobState(id)));
    return queue.getJob(id);
  }
  async function board(path, method = "GET") {
    const answer = await fetch(`${larder.url}/queues/api/queues${path}`, {
      method,
      headers: { authorization: `Bearer ${larder.token}` },
    });
    expect(answer.ok).toBe(true);
    return method === "GET" && (await answer.json()).queues;
  }
  const stage = async (name, status) =>
    (await board(`?activeQueue=${name}&status=${status}`)).find((each) => each.name === name);

  test("a scheduler's poll job adds a new feed, and gives the new items of each poll", async () => {
    const pages = ["/one", "/two", "/three"].map((path) => site.serve(path, `Page ${path}.`));
    const url = site.serve("/feed", feedOf(pages.slice(0, 2)));
    const { returnvalue: first } = await ended("poll", { url, every: "manual", tags: ["scheduled"] });
    expect(first).toMatchObject({ url, created: true, new_items: 2 });
    site.serve("/feed", feedOf(pages));
    const { returnvalue: second } = await ended("poll", { feed_id: first.feed_id });
    expect(second).toMatchObject({ feed_id: first.feed_id, created: false, new_items: 1 });
    expect(await larder.item(second.item_ids[0])).toMatchObject({ url: pages[2], fields: { tags: ["scheduled"] } });
  });

  test.each([
    ["poll", { feed_id: "7" }, /takes \{feed_id\}.*feed_id: Invalid/],
    ["poll", { feed_id: "00000000-0000-4000-8000-000000000000" }, /no feed with the id/],
    ["poll", { url: "not a url" }, /_URL: /],
    ["poll", { link: "http://127.0.0.1/" }, /Unrecognized key/],
    ["fetch", {}, /Name it "poll"/],
  ])("the job %s %j fails with a clear reason", async (name, data, reason) => {
    expect((await ended(name, data)).failedReason).toMatch(reason);
  });

  test("Bull Board shows the real backlog and failures, and its pause and retry act on them", async () => {
    await larder.idle();
    expect(await stage("store-raw", "latest")).toMatchObject({ hasWorkers: true });
    await board("/fetch/pause", "PUT");
    const urls = Array.from({ length: 40 }, (_, n) =>
      n === 0 ? site.url("/missing") : site.serve(`/jar/${n}`, `Jar ${n}.`),
    );
    const { data } = await larder.post("/items", { urls, interpret: false });
    const waiting = await stage("fetch", "waiting");
    expect(waiting).toMatchObject({ isPaused: true, counts: { waiting: 40 } });
    expect(urls).toContain(waiting.jobs[0].name);
    expect((await larder.item(data[1].id)).waiting.reason.code).toBe("STAGE_PAUSED");

    await board("/fetch/resume", "PUT");
    await larder.idle();
    const { jobs } = await stage("fetch", "failed");
    expect(jobs).toMatchObject([{ name: urls[0], failedReason: expect.stringContaining("404") }]);
    site.serve("/missing", "Found at last.");
    await board(`/fetch/${jobs[0].id}/retry`, "PUT");
    await larder.untilStage(data[0].id, "ready");
  });

  test("work that does not move makes Larder unready, and everything says why", async () => {
    const readiness = async () => (await fetch(`${larder.url}/readyz`)).json();
    await until(async () => (await readiness()).ok);
    const queue = await openQueue(larder.context, "fetch");
    await queue.pause();
    const [{ id }] = (await larder.post("/items", { urls: [site.serve("/held", "Held up.")] })).data;
    const reason = { code: "QUEUE_STALLED" };
    await until(async () => !(await readiness()).work);
    const { ok, problems } = await readiness();
    expect([ok, problems.filter(({ check }) => check === "work")]).toMatchObject([false, [reason]]);
    await until(async () => (await fetch(`${larder.url}/readyz?exclude=work`)).status === 200);
    for (const path of ["/status", "/operations"])
      expect((await larder.get(path)).stalls).toMatchObject([{ stage: "fetch", reason }]);
    expect((await larder.item(id)).waiting.reason).toMatchObject(reason);
    await queue.resume();
    await larder.untilStage(id, "ready");
    await until(async () => (await readiness()).ok);
  });
});

test("work that has no worker makes Larder unready, and names the worker", async () => {
  const larder = await startLarder({ env: { LARDER_LEASE: "1s" }, workers: [] });
  onTestFinished(() => larder.stop());
  await larder.upload("Nobody reads this.");
  const isNamed = async (command) => {
    const answer = await fetch(`${larder.url}/readyz`);
    const { problems } = await answer.json();
    return (
      answer.status === 503 && problems.some(({ code, message }) => code === "NO_WORKER" && message.includes(command))
    );
  };
  await until(() => isNamed("larder worker interpret"));

  expect(await isNamed("larder worker reconcile")).toBe(false);
  await larder.sql("update steps set state = 'running', job_id = id, seen_at = now() - interval '1 hour'");
  await until(() => isNamed("larder worker reconcile"));
});

describeWithServices("on shared services", () => {
  test("the manual's scheduler runs as it is written", async () => {
    const site = await startSite();
    const larder = await startLarder({ shape: "services" });
    onTestFinished(() => Promise.all([larder.stop(), site.close()]));
    const [, example] = /```js\n(.*?)```/s.exec(readFileSync("docs/queues.md", "utf8"));
    const url = site.serve("/feed", feedOf([site.serve("/one", "The only page.")]));
    const env = { REDIS_URL: larder.env.REDIS_URL, LARDER_QUEUE_PREFIX: (await larder.get("/status")).queue_prefix };
    const script = example.replace("https://example.org/feed.xml", url);
    const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", script], { env });
    expect(stdout).toMatch(/new_items: 1/);
  });

  test("two installations share a bucket by their prefixes, and neither collects the other's objects", async () => {
    const shared = { ...(await shapeEnvironment("services")), LARDER_ORPHAN_GRACE: "0" };
    const workers = ["store-raw", "interpret"];
    const [one, other] = await Promise.all(
      ["team", "team-b"].map((S3_PREFIX) => startLarder({ env: { ...shared, S3_PREFIX }, workers })),
    );
    onTestFinished(() => Promise.all([one.stop(), other.stop()]));
    const [first, second] = [await one.ingestFile("The same bytes."), await other.ingestFile("The same bytes.")];
    await other.ingestFile("Only the other's.");
    await one.request("DELETE", `/items/${first.id}?purge=true`);
    await one.post("/gc", { remove_unknown: true });
    expect(await other.text(`/items/${second.id}/file`)).toBe("The same bytes.");
    for (const each of [one, other]) expect((await each.post("/check", { read_data: true })).problems).toEqual([]);
  });
});
