import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import pg from "pg";
import { buildServerIfStale, buildWebIfStale } from "../../scripts/build.mjs";
import { parseConfig } from "../../shared/base/config/config.ts";
import { createLogger } from "../../shared/base/log/logger.ts";
import { migrate } from "../../shared/platform/db/migrate.ts";
import { startEmbeddedPostgres } from "../../shared/platform/embedded/postgres.ts";
import { startRedis } from "./services/redis.ts";
import { startS3 } from "./services/s3.ts";
import { startSeaweedFs } from "./services/seaweedfs.ts";

/** One Postgres, Redis and S3 for the whole run, each started when a suite first asks for it. */
export default async function setup(project) {
  buildServerIfStale();
  buildWebIfStale();
  const folder = await mkdtemp(join(tmpdir(), "larder-test-"));
  const starters = {
    postgres: () => startPostgres(join(folder, "postgres")),
    redis: startRedis,
    s3: process.env.LARDER_TEST_S3 === "seaweedfs" ? startSeaweedFs : startS3,
  };
  const started = new Map();
  const server = createServer((request, response) => {
    const name = request.url.slice(1);
    if (!started.has(name)) started.set(name, starters[name]());
    started.get(name).then(
      (service) => response.end(JSON.stringify(service)),
      (error) => response.writeHead(500).end(`${error.stack}`),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  project.provide("services", { url: `http://127.0.0.1:${server.address().port}`, folder });

  return async () => {
    server.close();
    await Promise.allSettled([...started.values()].map(async (service) => (await service).stop()));
    await rm(folder, { recursive: true, force: true });
  };
}

async function startPostgres(folder) {
  const postgres = await startEmbeddedPostgres({ folder, settings: { fsync: "off", max_connections: "400" } });
  const client = new pg.Client(postgres.url);
  await client.connect();
  await client.query("create database migrated");
  await client.end();
  const url = new URL(postgres.url);
  url.pathname = "/migrated";
  const config = parseConfig({ DATABASE_URL: url.href, LARDER_LOG_LEVEL: "silent" });
  await migrate(config, createLogger(config, "test")).catch(async (error) => {
    await postgres.stop();
    throw error;
  });
  return postgres;
}
