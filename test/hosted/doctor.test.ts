import { execFile } from "node:child_process";
import { readdir } from "node:fs/promises";
import { promisify } from "node:util";
import { Redis } from "ioredis";
import { expect, onTestFinished, test } from "vitest";
import { parseConfig } from "../../shared/base/config/config.ts";
import { builtFile } from "../../shared/base/package-paths.ts";
import { openBlobStore } from "../../shared/platform/blobs/open-store.ts";
import { startModelServer } from "../support/model-server.ts";
import { runLarder } from "../support/processes.ts";
import { freePort, onPath } from "../support/services/child-server.ts";
import { startRedis } from "../support/services/redis.ts";
import { s3Environment } from "../support/services/s3.ts";
import {
  createDatabase,
  describeWith,
  describeWithServices,
  scratchFolder,
  sharedService,
  superuserQuery,
} from "../support/shared-services.ts";

async function doctor(env) {
  const cwd = await scratchFolder();
  const { status, stdout, stderr } = await runLarder(["doctor", "--json"], { cwd, env });
  const { ok, checks } = JSON.parse(stdout);
  expect([ok, await readdir(cwd)]).toEqual([status === 0, []]);
  const failed = Object.fromEntries(checks.flatMap(({ name, ok, message }) => (ok ? [] : [[name, message]])));
  return { status, stderr, failed, names: checks.map(({ name }) => name) };
}

test("with nothing configured, all is well and nothing is left behind", async () => {
  expect(await doctor({})).toMatchObject({
    status: 0,
    names: expect.arrayContaining(["database", "queue", "spool", "store"]),
  });
});

test("an OCR language that is not installed is named, with its package", async () => {
  const { failed } = await doctor({ DATABASE_URL: await createDatabase(), LARDER_OCR_LANGUAGES: "eng,tha" });
  expect(failed).toEqual({ ocr: expect.stringContaining("@tesseract.js-data/tha") });
});

test("a wrong database password is named", async () => {
  const url = Object.assign(new URL(await createDatabase()), { password: "not-the-password" });
  const { status, failed } = await doctor({ DATABASE_URL: url.href });
  expect([status, failed.database]).toEqual([
    1,
    expect.stringMatching(/password authentication failed.*Check the user and password in DATABASE_URL/),
  ]);
});

describeWith({ unshare: onPath("unshare") }, "on a full disk", () => {
  test("the spool is named, with the remedy", async () => {
    const cwd = await scratchFolder();
    const script = `mkdir data && mount -t tmpfs -o size=64k none data && head -c 65536 /dev/zero > data/filler && exec "$0" "$1" doctor`;
    const env = { PATH: process.env.PATH, LARDER_DATA_DIR: "data", DATABASE_URL: await createDatabase() };
    const args = ["--map-root-user", "--mount", "sh", "-c", script, process.execPath, builtFile("apps/cli/main.js")];
    const ended = await promisify(execFile)("unshare", args, { cwd, env }).catch((error) => error);
    expect([ended.code, ended.stdout]).toEqual([1, expect.stringMatching(/FAIL +spool .*is full.*Make room/)]);
  });
});

describeWithServices("with every service configured", () => {
  async function configure() {
    const [redis, model, s3] = await Promise.all([startRedis(), startModelServer(), sharedService("s3")]);
    onTestFinished(() => Promise.all([redis.stop(), model.close()]));
    const models = { OPENAI_BASE_URL: model.url, LARDER_MODEL: "small", LARDER_EMBEDDING_MODEL: "embedder" };
    return {
      model,
      env: { DATABASE_URL: await createDatabase(), REDIS_URL: redis.url, ...s3Environment(s3), ...models },
    };
  }

  test("each is tried, the model once and after a warning, and none keeps a trace", async () => {
    const { env, model } = await configure();
    const store = openBlobStore(parseConfig(env));
    await store.prepare();
    const { status, stderr, names } = await doctor(env);
    expect([status, names]).toEqual([0, expect.arrayContaining(["model", "embeddings"])]);
    expect(stderr).toContain("Sending one small request");
    expect(model.requests.map(({ path }) => path)).toEqual(["/v1/chat/completions", "/v1/embeddings"]);

    const redis = new Redis(env.REDIS_URL);
    expect(await redis.keys("*").finally(() => redis.disconnect())).toEqual([]);
    expect((await store.list("")[Symbol.asyncIterator]().next()).done).toBe(true);
    await store.close();
    expect(await superuserQuery(env.DATABASE_URL, "select id from spools")).toEqual([]);
  });

  test("Redis that is down, a wrong bucket key and an unknown model are each named, with the remedy", async () => {
    const { env, model } = await configure();
    model.behaviour.always = ({ body }) => (body.model === "small" ? "unknown_model" : undefined);
    const broken = { REDIS_URL: `redis://127.0.0.1:${await freePort()}`, AWS_SECRET_ACCESS_KEY: "not-the-secret-key" };
    expect(await doctor({ ...env, ...broken })).toMatchObject({
      status: 1,
      failed: {
        queue: expect.stringMatching(/ECONNREFUSED.*Start it, or check REDIS_URL/),
        store: expect.stringMatching(/SignatureDoesNotMatch.*AWS_SECRET_ACCESS_KEY/),
        model: expect.stringMatching(/no model "small".*LARDER_MODEL/),
      },
    });
  });
});
