import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startLarder } from "../support/larder.ts";
import { type LarderProcess, startLarderWorker } from "../support/processes.ts";
import { scratchFolder } from "../support/shared-services.ts";
import { answer, type Handler, type LoggedRequest } from "../support/site.ts";
import { until } from "../support/until.ts";
import { makeCertificate } from "./certificate.ts";
import { inTurn, openSite, paths } from "./support.ts";

// Three real fetch processes share one database. Every judgement is made from the servers' own logs.
let larder: Awaited<ReturnType<typeof startLarder>>;
let fetchers: LarderProcess[];
const [trusted, expired] = [makeCertificate(), makeCertificate({ daysLeft: -1 })];

beforeAll(async () => {
  larder = await startLarder({ workers: ["store-raw"] });
  const cwd = await scratchFolder();
  const authorities = join(cwd, "authorities.pem");
  await writeFile(authorities, trusted.cert + expired.cert);
  const options = { cwd, env: { ...larder.env, LARDER_LOG_LEVEL: "info", NODE_EXTRA_CA_CERTS: authorities } };
  fetchers = await Promise.all([1, 2, 3].map(() => startLarderWorker(["fetch"], options)));
});
afterAll(async () => {
  await Promise.all(fetchers.map((each) => each.stop()));
  await larder.stop();
});

const numbered = (count: number, url: (n: number) => string) => Array.from({ length: count }, (_, n) => url(n));
const add = async (urls: string[]) => (await larder.post("/items", { urls, interpret: false })).data;
const hostOf = (origin: string) => new URL(origin).host;

const slowly: Handler = async (request, response) => {
  response.write(request.url);
  await sleep(40);
  response.end();
};

function shortestGap(requests: LoggedRequest[]): number {
  return Math.min(...requests.slice(1).map((each, at) => each.start - (requests[at]?.start ?? 0)));
}

function mostAtOnce(requests: LoggedRequest[]): number {
  const openAt = (time: number) => requests.filter(({ start, end = time + 1 }) => start <= time && end > time).length;
  return Math.max(...requests.map(({ start }) => openAt(start)));
}

test("no host's delay or concurrency is broken, nothing disallowed is asked for, and robots.txt is read once", async () => {
  const robots = "User-agent: *\nDisallow: /private\n";
  const brisk = await openSite({ "/robots.txt": robots, "/page": slowly });
  const paced = await openSite({ "/robots.txt": `${robots}Crawl-delay: 0.1\n`, "/page": slowly });
  // Redirects from other hosts reach these two from outside their lanes, so only the shared row can keep the pace.
  const signposts = await Promise.all([openSite(), openSite()]);
  const urls = [brisk, paced].flatMap((site, at) => [
    ...numbered(site === brisk ? 40 : 8, (n) => site.url(`/page?${n}`)),
    ...numbered(3, (n) => site.url(`/private/${n}`)),
    ...signposts.flatMap((from) =>
      numbered(3, (n) =>
        from.serve(`/to/${at}/${n}`, answer(302, { location: site.url(n ? `/page?via${n}` : "/private") })),
      ),
    ),
  ]);
  const items = await larder.ingest(urls, { interpret: false });

  expect(items.filter((item) => item.stage === "ready")).toHaveLength(56);
  for (const site of [brisk, paced, ...signposts]) {
    expect(site.hits("/robots.txt")).toHaveLength(1);
    expect(paths(site).filter((path) => path.startsWith("/private"))).toEqual([]);
    expect(mostAtOnce(site.requests)).toBeLessThanOrEqual(2);
  }
  expect([brisk.requests.length, paced.requests.length]).toEqual([45, 13]);
  expect(shortestGap(paced.requests)).toBeGreaterThanOrEqual(100);
});

test("the request for robots.txt counts towards the host's delay", async () => {
  const patient = await startLarder({ workers: ["fetch"], env: { LARDER_HOST_DELAY: "10m" } });
  onTestFinished(patient.stop);
  const site = await openSite({ "/page": slowly });
  await patient.post("/items", { urls: [site.url("/page")] });
  const held = () => patient.sql("select from lane_holds where until > now() + interval '5 minutes'");
  await until(async () => (await held()).length > 0 || site.requests.length > 1);
  expect(paths(site)).toEqual(["/robots.txt"]);
});

test("a trusted certificate is accepted, and any other fails with its cause", async () => {
  const ways = [
    { tls: trusted },
    { tls: makeCertificate() },
    { tls: expired },
    { tls: trusted, host: "127.0.0.2" },
    {},
  ];
  const sites = await Promise.all(ways.map((way) => openSite({ "/page": "Sent in private." }, way)));
  const urls = sites.map((site) => site.url("/page").replace("http:", "https:"));
  const [good, ...bad] = await larder.ingest(urls, { interpret: false });
  expect(await larder.text(`/items/${good.id}/file`)).toBe("Sent in private.");
  expect(bad.map(({ error }) => error)).toEqual(
    [/NODE_EXTRA_CA_CERTS/, /out of date/, /another name/, /try http:/].map((cause) => ({
      code: "TLS_FAILED",
      message: expect.stringMatching(cause),
    })),
  );
  expect(sites.slice(1).flatMap(paths)).toEqual([]);
});

test("Retry-After pauses the whole host for as long as it asks, and costs no attempt", async () => {
  const sites = await Promise.all(
    [429, 503].map((status) =>
      openSite({
        "/robots.txt": "User-agent: *\nCrawl-delay: 0.05",
        "/page": inTurn(answer(status, { "retry-after": "1" }), slowly),
      }),
    ),
  );
  const items = await larder.ingest(
    sites.flatMap((site) => numbered(3, (n) => site.url(`/page?${n}`))),
    { interpret: false },
  );
  expect(items.map((item) => item.stage)).toEqual(Array(6).fill("ready"));
  for (const site of sites) {
    expect(shortestGap(site.requests.slice(1, 3))).toBeGreaterThanOrEqual(1000);
    // The refused URL goes to the back, in case it alone is the cause.
    expect(paths(site)[2]).not.toBe(paths(site)[1]);
  }
});

test("a paused host's items say why they wait, and go on when it is resumed", async () => {
  const asked = await openSite({ "/page": inTurn(answer(429, { "retry-after": "31536000" }), slowly) });
  const told = await openSite({ "/page": slowly });
  await larder.post(`/hosts/${hostOf(told.origin)}/pause`, { reason: "its owner wrote" });
  const [first, second] = await add([asked.url("/page"), told.url("/page")]);
  const { waiting } = await until(async () => {
    const item = await larder.item(first.id);
    return item.waiting.state === "waiting" && item.waiting.reason?.code === "HOST_PAUSED" && item;
  });
  expect(waiting.attempts).toBe(0);
  expect(Date.parse(waiting.next_attempt_at) - Date.now()).toBeLessThanOrEqual(24 * 3600_000);
  expect((await larder.item(second.id)).waiting.reason.message).toContain("its owner wrote");
  expect(told.requests).toEqual([]);

  const paused = await larder.all("/hosts?paused=true");
  expect(paused.map(({ host, due }) => [host, due])).toEqual(
    [asked, told].map(({ origin }) => [hostOf(origin), 1]).sort(),
  );
  expect((await (await larder.newTenant()).request("GET", "/hosts")).status).toBe(403);
  for (const { host } of paused) await larder.post(`/hosts/${host}/resume`);
  for (const { id } of [first, second]) await larder.untilStage(id, "ready");
});

test("a backlog on a slow host holds up no other host, and is left alone between its turns", async () => {
  const slow = await openSite({ "/robots.txt": "User-agent: *\nCrawl-delay: 600" });
  const other = await openSite({ "/page": slowly });
  await add(numbered(500, (n) => slow.url(`/${n}`)));
  const backlog = () => larder.sql("select xmin, state from steps where lane = $1 order by id", [hostOf(slow.origin)]);
  const held = () => larder.sql("select from lane_holds where lane = $1 and until > now()", [hostOf(slow.origin)]);
  await until(async () => (await held()).length > 0 && (await backlog()).every(({ state }) => state === "waiting"));
  const before = await backlog();

  for (const { id } of await add(numbered(30, (n) => other.url(`/page?${n}`)))) await larder.untilStage(id, "ready");
  expect(await backlog()).toEqual(before);
  expect(paths(slow)).toEqual(["/robots.txt"]);
});
