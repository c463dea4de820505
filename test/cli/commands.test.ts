import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { Client } from "../../apps/cli/client/client.ts";
import { awaitWork } from "../../apps/cli/client/idle.ts";
import { pausedModelCheck } from "../../apps/cli/client/paused-model.ts";
import { readInputs } from "../../apps/cli/ingest/inputs.ts";
import { privateHostsOf } from "../../apps/cli/ingest/private-hosts.ts";
import { oneLine, terminalSafe, truncate } from "../../apps/cli/output/text.ts";
import { parseConfig } from "../../shared/base/config/config.ts";
import { startLarder } from "../support/larder.ts";
import { runLarder } from "../support/processes.ts";
import { scratchFolder } from "../support/shared-services.ts";
import { answer, startSite } from "../support/site.ts";

const [larder, site, cwd] = await Promise.all([startLarder(), startSite(), scratchFolder()]);
const env = { LARDER_URL: larder.url, LARDER_TOKEN: larder.token };
const run = (...args) => runLarder(args, { cwd, env });

async function json(...args) {
  const { status, stdout, stderr } = await run(...args, "--json");
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

afterAll(() => Promise.all([larder.stop(), site.close()]));

describe("the item commands", () => {
  it("add, find, read and approve a file", async () => {
    const content = "# Crème brûlée\r\n\r\nCaramel over custard.\r\n";
    writeFileSync(join(cwd, "a & b?.md"), content);
    const [{ id, ...item }] = (await json("add", "a & b?.md", "--wait")).data;
    expect(item).toMatchObject({ stage: "ready", original_filename: "a & b?.md" });
    await larder.idle();
    const [again, found, missed, original] = await Promise.all([
      json("add", "a & b?.md"),
      run("search", "custard"),
      json("search", "gravel"),
      run("cat", id),
    ]);
    expect(again.data).toMatchObject([{ id, created: false }]);
    expect(found.stdout).toMatch(new RegExp(`${id} +Crème brûlée .*\\[custard\\]`));
    expect([missed.data, original.stdout]).toEqual([[], content]);

    const unknown = "00000000-0000-7000-8000-000000000001";
    const review = await run("review", "approve", unknown, id, "--note", "tasty");
    expect(review).toMatchObject({ status: 1, stderr: expect.stringContaining(`no item with the id ${unknown}`) });
    expect(await larder.item(id)).toMatchObject({ status: "approved", review_note: "tasty" });
  });

  it("add the good lines of a list, and name the bad ones", async () => {
    const url = site.serve("/listed.txt", "Listed.");
    const added = await runLarder(["add", "--list", "-", "--json"], { cwd, env, stdin: `${url}\nftp://127.0.0.1/x\n` });
    expect(added).toMatchObject({ status: 1, stderr: expect.stringContaining("standard input, line 2") });
    expect((await larder.item(JSON.parse(added.stdout).data[0].id)).url).toBe(url);
  });

  it("report a failed item with its cause, and retry it", async () => {
    const url = site.serve("/later.txt", answer(404));
    const failed = await run("add", url, "--wait");
    expect(failed).toMatchObject({ status: 1, stderr: expect.stringContaining("HTTP_ERROR") });
    site.serve("/later.txt", "Here now.");
    expect((await json("retry", "--failed", "--wait")).data).toMatchObject([{ url, stage: "ready" }]);
  });

  it("keep terminal escapes as text, in tables, fields and JSON", async () => {
    const name = "\x1b]0;title\x07\x9b2J\u202e\nrow.txt";
    const { item_id } = await larder.upload("Plain.", name);
    const outputs = await Promise.all([
      run("list", "--limit", "1"),
      run("show", item_id),
      run("show", item_id, "--json"),
    ]);
    for (const { stdout } of outputs) {
      expect(stdout).toContain("\\u001b]0;title");
      expect(stdout).not.toMatch(/[^\P{Cc}\n]|\u202e|\nrow/u);
    }
    expect(JSON.parse(outputs[2].stdout).original_filename).toBe(name);
  });
});

describe("tenant and token", () => {
  it("make a token that sees its own tenant alone, until it is revoked", async () => {
    const tenant = await json("tenant", "create", "bakery", "--plan", "pro", "--storage-limit", "1MB");
    const { id, token } = await json("token", "create", "--tenant", tenant.id, "--scopes", "read");
    const status = () => runLarder(["status"], { cwd, env: { ...env, LARDER_TOKEN: token } });
    expect((await status()).stdout).toMatch(/Items +none[\s\S]*0 B of 1 MB/);
    await json("token", "revoke", id);
    expect((await status()).status).toBe(1);
  });
});

describe("a mistake", () => {
  it.each([
    [["lsit"], {}, 2, "Did you mean list"],
    [["list", "--limit", "few"], {}, 2, "expected a whole number"],
    [["token", "create", "--scopes", "read", "--expires-in", "soon"], {}, 2, "expected a duration"],
    [["up", "missing.pdf"], {}, 2, 'no file or folder "missing.pdf"'],
    [["list"], { LARDER_PORT: "http" }, 1, 'LARDER_PORT="http"'],
    [["list"], { LARDER_URL: site.origin }, 1, "Set LARDER_TOKEN"],
    [["list"], { LARDER_URL: site.origin, LARDER_TOKEN: "any" }, 1, "answered 404. Check LARDER_URL"],
  ])("in %j with %j exits with %i and says why", async (args, settings, status, message) => {
    const ending = await runLarder(args, { cwd, env: settings });
    expect(ending).toMatchObject({ status, stdout: "", stderr: expect.stringContaining(message) });
  });
});

describe("settings", () => {
  it("refuse a timeout too long for a timer, which would end at once", () => {
    expect(() => parseConfig({ LARDER_FETCH_TIMEOUT: "30d" })).toThrow(/LARDER_FETCH_TIMEOUT.*at most 24d/);
    expect(parseConfig({ LARDER_FETCH_TIMEOUT: "24d" }).fetch.fetchTimeoutMs).toBeLessThan(2 ** 31);
  });

  it("come from .env as Windows saves it, unless the environment has them", async () => {
    const folder = await scratchFolder();
    writeFileSync(join(folder, ".env"), `\ufeffLARDER_URL=${larder.url}\r\nLARDER_TOKEN=stale\r\n`, "utf16le");
    const ending = await runLarder(["status", "--json"], { cwd: folder, env: { LARDER_TOKEN: larder.token } });
    expect(JSON.parse(ending.stdout)).toHaveProperty("idle");
  });
});

describe("inputs", () => {
  it("take a folder's files once, in order, without hidden ones or the data folder", async () => {
    const folder = await scratchFolder();
    for (const inner of ["data", "deep"]) mkdirSync(join(folder, inner));
    for (const name of ["10.txt", "2.txt", ".env", "data/admin-token", "deep/c.txt"])
      writeFileSync(join(folder, name), "x");
    symlinkSync(folder, join(folder, "deep/loop"));
    symlinkSync("nowhere", join(folder, "broken"));
    const { files, problems } = await readInputs([folder], join(folder, "data"));
    expect(files.map(({ name }) => name)).toEqual(["2.txt", "10.txt", "c.txt"]);
    expect(problems.map(({ input }) => input)).toEqual([join(folder, "broken")]);
  });

  it("allow the private host that was typed, and none that LARDER_ONLY_HOSTS excludes", async () => {
    const config = parseConfig({ LARDER_ONLY_HOSTS: "127.0.0.2" });
    expect(await privateHostsOf(["http://127.0.0.2:8000/feed", "http://127.0.0.3/"], config)).toEqual(["127.0.0.2"]);
  });
});

describe("waiting", () => {
  it("ends once the items are done and a sound webhook has its events, though a dead one has not", async () => {
    const tenant = await larder.newTenant();
    const dead = await tenant.post("/webhooks", { url: site.serve("/dead", answer(503, { "retry-after": "3600" })) });
    await tenant.post("/webhooks", { url: site.serve("/sound", answer(204)) });
    for (const text of ["Quince.", "Medlar."]) await tenant.upload(text);
    const status = await awaitWork(new Client(tenant.url, tenant.token));
    expect(status).toMatchObject({ idle: false, items: { ready: 2 } });
    expect([site.hits("/sound").length, (await tenant.get(`/webhooks/${dead.id}`)).pending]).toEqual([2, 2]);
  });

  it("gives up with the cause once a paused model has held up all progress", () => {
    vi.useFakeTimers({ toFake: ["Date"] });
    onTestFinished(() => void vi.useRealTimers());
    const status = { paused: [{ model: "small", reason: { code: "MODEL_BAD_KEY", message: "Bad key." } }] };
    const check = pausedModelCheck();
    for (const remaining of [3, 2, 1]) {
      check(status, remaining);
      vi.setSystemTime(Date.now() + 60_000);
    }
    expect(() => check(status, 1)).toThrow("small: Bad key.");
    expect(() => check({ paused: [] }, 1)).not.toThrow();
  });
});

describe("terminal text", () => {
  it("keeps ordinary text, spells out controls, and cuts by columns", () => {
    expect(terminalSafe("é\t日本\r\n👩‍🍳")).toBe("é\t日本\n👩‍🍳");
    expect(terminalSafe("safe\rforged\b")).toBe("safe\\u000dforged\\u0008");
    expect(oneLine("one\r\ntwo")).toBe("one two");
    expect(truncate("日本語の本", 6)).toBe("日本…");
  });
});
