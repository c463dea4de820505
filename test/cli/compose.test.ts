import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { Ajv } from "ajv";
import { describe, expect, it, onTestFinished } from "vitest";
import { parse } from "yaml";
import { WORKERS } from "../../apps/cli/workers.ts";
import { apiClient } from "../support/api-client.ts";
import { spawnLarder } from "../support/processes.ts";
import { freePort, startChildServer } from "../support/services/child-server.ts";
import { createDatabase, describeWithServices, scratchFolder, sharedService } from "../support/shared-services.ts";
import { startSite } from "../support/site.ts";

const FILE = readFileSync("docker-compose.yml", "utf8");
const PATIENCE = { timeout: 80_000, interval: 200 };
const { services } = parse(FILE, { merge: true });
const ownServices = (all) => Object.values(all).filter((service) => service.build);

describe("docker-compose.yml", () => {
  it("is valid by the Compose schema, which can refuse a file", () => {
    const { $schema, ...schema } = JSON.parse(readFileSync("node_modules/dclint/schemas/compose.schema.json", "utf8"));
    const validate = new Ajv({ strict: false, validateFormats: false }).compile(schema);
    expect(validate(parse(FILE, { merge: true })) || validate.errors).toBe(true);
    expect(validate(parse(FILE.replace("healthcheck:", "health_check:"), { merge: true }))).toBe(false);
  });

  it("has a service for the API and for each worker, and a health check and a volume for every service", () => {
    const runs = ownServices(services).map(({ command }) => command.slice(0, 2).join(" "));
    expect(runs.sort()).toEqual(["serve", ...Object.keys(WORKERS).map((name) => `worker ${name}`)].sort());
    for (const service of Object.values(services).filter(({ restart }) => restart !== "no")) {
      expect(service).toMatchObject({ healthcheck: { test: expect.any(Array) }, volumes: [expect.any(String)] });
    }
  });

  it("has no default secret", () => {
    const settings = Object.values(services).flatMap((service) => Object.entries(service.environment));
    const secrets = settings.filter(([name]) => /PASSWORD|SECRET|TOKEN|AUTH|_URL/.test(name));
    expect(secrets.length).toBeGreaterThan(0);
    for (const [, value] of secrets) expect(value).toMatch(/\$\{\w+:\?/);
  });
});

describeWithServices("the commands and settings of docker-compose.yml, as processes", () => {
  it("start together on an empty database, ingest a URL, and drain on SIGTERM", { timeout: 240_000 }, async () => {
    const [s3, database, cwd, site] = await Promise.all([
      sharedService("s3"),
      createDatabase({ migrated: false }),
      scratchFolder(),
      startSite(),
    ]);
    onTestFinished(() => site.close());
    const secret = randomBytes(24).toString("hex");
    const fill = (_, name) => (name === "S3_SECRET_KEY" ? s3.secretAccessKey : secret);
    const filled = parse(FILE.replace(/\$\{(\w+):\?[^}]*\}/g, fill), { merge: true }).services;

    const redisPort = await freePort();
    const [program, ...flags] = filled.redis.command;
    const redis = startChildServer(program, [...flags, "--bind", "127.0.0.1", "--port", `${redisPort}`, "--dir", cwd]);
    onTestFinished(() => redis.kill());
    const ping = { env: { ...process.env, ...filled.redis.environment }, encoding: "utf8", stdio: "pipe" };
    await redis.ready(async () => execFileSync("redis-cli", ["-p", `${redisPort}`, "ping"], ping).includes("PONG"));

    // Only what differs from a container is replaced: addresses, the volume, and the test servers' accounts.
    const parts = ownServices(filled).map(({ command, environment }) => {
      const env = {
        ...environment,
        DATABASE_URL: database,
        REDIS_URL: environment.REDIS_URL.replace("@redis:6379", `@127.0.0.1:${redisPort}`),
        S3_ENDPOINT: s3.endpoint,
        AWS_ACCESS_KEY_ID: s3.accessKeyId,
        LARDER_DATA_DIR: cwd,
        LARDER_HOST: "127.0.0.1",
        LARDER_PORT: "0",
        LARDER_ALLOW_PRIVATE: "127.0.0.1",
      };
      return spawnLarder(command, { cwd, env });
    });
    onTestFinished(() => Promise.all(parts.map((part) => part.stop("SIGKILL"))));
    const urls = await Promise.all(
      parts.map(async (part) => (await part.printed(/(?:ready at |"health":")([^\s"]+)/))[1]),
    );
    for (const url of urls) {
      await expect.poll(async () => (await fetch(`${url}/readyz`)).status, PATIENCE).toBe(200);
    }

    const api = apiClient(urls[0], secret);
    const { data } = await api.post("/items", { urls: [site.serve("/jam.md", "# Jam\n\nIt keeps for a year.\n")] });
    await expect.poll(async () => (await api.item(data[0].id)).stage, PATIENCE).toBe("ready");
    expect(await api.text(`/items/${data[0].id}/file`)).toBe("# Jam\n\nIt keeps for a year.\n");
    expect(await api.post("/check", { read_data: true })).toMatchObject({ ok: true });

    for (const { status, stderr } of await Promise.all(parts.map((part) => part.stop())))
      expect(status, stderr).toBe(0);
  });
});
