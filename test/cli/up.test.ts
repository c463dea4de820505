import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { connect } from "node:net";
import { join, resolve } from "node:path";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { apiClient } from "../support/api-client.ts";
import {
  descendantsOf,
  type LarderServer,
  livingProcesses,
  runLarder,
  startLarderServer,
} from "../support/processes.ts";
import { scratchFolder } from "../support/shared-services.ts";
import { startSite } from "../support/site.ts";

const PATIENCE = { timeout: 80_000, interval: 100 };
const page = (title) =>
  `<html><title>${title}</title><body><article><p>${title} keeps well in a cold room.</p></article>`;

const site = await startSite();
const cwd = join(await scratchFolder(), "a private folder");
const survivors = (rows) => livingProcesses().filter(({ pid }) => rows.some((row) => row.pid === pid));
let up: LarderServer;

beforeAll(async () => {
  mkdirSync(join(cwd, "notes"), { recursive: true, mode: 0o700 });
  writeFileSync(join(cwd, "notes/bread.md"), "# Bread\n\nSourdough needs time.\n");
  const entry = site.serve("/quince", page("Quince"), { "content-type": "text/html" });
  const feed = site.serve(
    "/feed.xml",
    `<rss version="2.0"><channel><item><link>${entry}</link></item></channel></rss>`,
  );
  const single = site.serve("/plums", page("Plums"), { "content-type": "text/html" });
  up = await startLarderServer(["up", "notes", feed, single], { cwd });
});

afterAll(async () => {
  await up?.stop();
  await site.close();
});

describe("larder up, with nothing configured", () => {
  it("ingests a folder, a feed and a page, allowing their private host, and keeps serving", async () => {
    await up.printed(/Still serving/);
    expect(up.output()).toContain("3 items: 3 ready.");
    for (const title of ["Bread", "Quince", "Plums"]) expect(up.output()).toMatch(new RegExp(`ready +${title}`));
    expect((await apiClient(up.url, up.token).all("/feeds")).map((feed) => feed.url)).toEqual([site.url("/feed.xml")]);
  });

  it("prints a link that signs in, and keeps its secrets to its user", async () => {
    const [, link] = await up.printed(/Sign in: (\S+)/);
    expect((await fetch(link, { redirect: "manual" })).headers.get("set-cookie")).toContain("HttpOnly");
    expect(statSync(join(cwd, ".larder")).mode & 0o777).toBe(0o700);
    expect(up.output()).not.toContain(up.token);
  });

  it("refuses a second start on its data folder, naming the first", async () => {
    const second = await runLarder(["up"], { cwd });
    expect(second).toMatchObject({ status: 1, stdout: "" });
    expect(second.stderr).toMatch(new RegExp(`already running on .*pid ${up.pid}, ${up.url}`));
  });

  it("refuses a busy port before it makes a database", async () => {
    const env = { LARDER_PORT: new URL(up.url).port, LARDER_DATA_DIR: "other" };
    const { status, stderr } = await runLarder(["up"], { cwd, env });
    expect(status).toBe(1);
    expect(stderr).toMatch(/Port \d+ on 127.0.0.1 is already in use.*LARDER_PORT/);
    expect(existsSync(join(cwd, "other/postgres"))).toBe(false);
  });

  it("lends its database to the parts, which say what to do when there is none", async () => {
    expect(await runLarder(["migrate"], { cwd })).toMatchObject({ status: 0, stdout: "The database is up to date.\n" });
    const alone = await runLarder(["migrate"], { cwd, env: { LARDER_DATA_DIR: "other" } });
    expect(alone).toMatchObject({ status: 1, stderr: expect.stringMatching(/Set DATABASE_URL, or run `larder up`/) });
  });

  it("brings back the API on the same port, a worker and Postgres after kill -9", async () => {
    const parts = [/ serve$/, / worker .*store-raw/, /postgres -D/];
    const pids = () => parts.map((part) => descendantsOf(up.pid).find(({ command }) => part.test(command))?.pid);
    const killed = pids();
    for (const pid of killed) process.kill(pid, "SIGKILL");
    await expect.poll(() => pids().every((pid) => pid && !killed.includes(pid)), PATIENCE).toBe(true);
    await expect.poll(async () => (await fetch(`${up.url}/readyz`)).status, PATIENCE).toBe(200);
    const added = await runLarder(["add", site.serve("/pears", page("Pears")), "--as", "page", "--wait"], { cwd });
    expect(added).toMatchObject({ status: 0, stdout: expect.stringMatching(/ready +Pears/) });
  });

  it("takes its processes with it when killed, and starts again with everything kept", async () => {
    const family = descendantsOf(up.pid);
    const killed = up.stop("SIGKILL");
    up = await startLarderServer(["up"], { cwd });
    await killed;
    await expect.poll(() => survivors(family), PATIENCE).toEqual([]);
    expect((await apiClient(up.url, up.token).get("/status")).items.ready).toBe(4);
  });

  it("finishes an upload in flight on Ctrl-C, and leaves no process behind", async () => {
    const family = descendantsOf(up.pid);
    const headers = { authorization: `Bearer ${up.token}`, expect: "100-continue" };
    const upload = request(`${up.url}/api/v1/uploads?filename=late.txt`, { method: "POST", headers });
    await once(upload, "continue");
    upload.write("Begun before the stop, ");
    const ended = up.stop("SIGINT");
    const listening = () => {
      const socket = connect(Number(new URL(up.url).port), "127.0.0.1");
      return once(socket, "connect").then(
        () => Boolean(socket.destroy()),
        () => false,
      );
    };
    await expect.poll(listening, PATIENCE).toBe(false);
    const [response] = await once(upload.end("finished during it."), "response");
    expect([response.statusCode, await text(response)]).toEqual([201, expect.stringContaining("item_id")]);
    expect((await ended).status).toBe(0);
    await expect.poll(() => survivors(family), PATIENCE).toEqual([]);
  });

  it("starts one server for commands that come together, and stops it after the last", async () => {
    const lists = await Promise.all([1, 2].map(() => runLarder(["list", "--json"], { cwd })));
    for (const { stdout, stderr } of lists) expect([stderr, JSON.parse(stdout).data.length]).toEqual(["", 5]);
    expect(livingProcesses().filter(({ command }) => command.includes(cwd))).toEqual([]);
  });

  it("with --once ingests the examples, prints only JSON on stdout, and exits", async () => {
    const { status, stdout, stderr } = await runLarder(["up", resolve("examples"), "--once", "--json"], { cwd });
    expect(status, stderr).toBe(0);
    const results = JSON.parse(stdout).data.map((item) => [item.original_filename, item.stage]);
    expect(results).toEqual(readdirSync("examples").map((name) => [name, "ready"]));
  });
});
