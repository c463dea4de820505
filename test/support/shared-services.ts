import { randomUUID } from "node:crypto";
import { mkdtemp } from "node:fs/promises";
import { join } from "node:path";
import pg from "pg";
import { describe, inject, test } from "vitest";
import { redisInstalled } from "./services/redis.ts";
import { s3Environment, s3Installed } from "./services/s3.ts";

/** The run's own "postgres" or "redis" ({url}) or "s3" ({endpoint, accessKeyId, secretAccessKey}). Never stop them. */
export async function sharedService(name) {
  const response = await fetch(`${inject("services").url}/${name}`);
  if (!response.ok) throw new Error(`The test ${name} did not start: ${await response.text()}`);
  return response.json();
}

/** A folder that is removed when the run ends. */
export function scratchFolder() {
  return mkdtemp(join(inject("services").folder, "scratch-"));
}

/** Runs SQL as the superuser, past row-level security. */
export async function superuserQuery(url, sql, values = undefined) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(sql, values).finally(() => client.end())).rows;
}

/** The URL of a new database, migrated unless asked otherwise, with an installation id of its own. */
export async function createDatabase({ migrated = true } = {}) {
  const server = (await sharedService("postgres")).url;
  const url = new URL(server);
  url.pathname = `/test_${randomUUID().replaceAll("-", "")}`;
  await superuserQuery(
    server,
    `create database ${url.pathname.slice(1)} template ${migrated ? "migrated" : "template0"}`,
  );
  if (migrated) await superuserQuery(url.href, "update installation set id = gen_random_uuid()");
  return url.href;
}

/** Settings for the shape "embedded" (queues in Postgres, blobs in files) or "services" (Redis and S3). */
export async function shapeEnvironment(shape) {
  if (shape === "embedded") return {};
  const [redis, s3] = await Promise.all([sharedService("redis"), sharedService("s3")]);
  return { REDIS_URL: redis.url, ...s3Environment(s3) };
}

/** A suite that needs programs, as `{ name: isInstalled }`. Without one it fails in CI, and elsewhere is named as not run. */
export function describeWith(needs, name, body) {
  const missing = Object.keys(needs).filter((program) => !needs[program]);
  if (missing.length === 0) return describe(name, body);
  const message = `NOT RUN: ${name} (needs ${missing.join(" and ")})`;
  test(message, ({ skip }) => {
    if (process.env.CI) throw new Error(message);
    process.stderr.write(`${message}\n`);
    skip();
  });
}

export function describeWithServices(name, body) {
  describeWith({ "redis-server": redisInstalled(), radosgw: s3Installed() }, name, body);
}

export function describeShapes(name, body) {
  describe(`${name}, embedded`, () => body("embedded"));
  describeWithServices(`${name}, on Redis and S3`, () => body("services"));
}
