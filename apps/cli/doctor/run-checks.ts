import { existsSync } from "node:fs";
import { mkdir, mkdtemp, rm, rmdir } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Config } from "../../../shared/base/config/config.ts";
import { parseConfig } from "../../../shared/base/config/config.ts";
import { readEnvironment } from "../../../shared/base/config/environment.ts";
import { messageOf } from "../../../shared/base/errors/larder-error.ts";
import { createLogger } from "../../../shared/base/log/logger.ts";
import { secretRemover } from "../../../shared/base/log/secrets.ts";
import { migrate } from "../../../shared/platform/db/migrate.ts";
import { startEmbeddedPostgres } from "../../../shared/platform/embedded/postgres.ts";
import { visit } from "../supervisor/visit.ts";
import { checkBrowser, checkEmbeddings, checkModel, checkOcr, checkScanner } from "./programs.ts";
import { checkDatabase, checkQueue, checkSpool, checkStore } from "./services.ts";

export interface Check {
  name: string;
  ok: boolean;
  message: string;
}

/** Tries each part in turn. A part that is not configured is left out. Whatever is made for a check is removed again. */
export async function runChecks(report: (check: Check) => void): Promise<Check[]> {
  const env = readEnvironment();
  const config = parseConfig(env);
  const withoutSecrets = secretRemover(config);
  const checks: Check[] = [];
  async function check(name: string, attempt: () => Promise<string>): Promise<boolean> {
    const { ok, message } = await attempt().then(
      (said) => ({ ok: true, message: said }),
      (error) => ({ ok: false, message: withoutSecrets(messageOf(error)) }),
    );
    checks.push({ name, ok, message });
    report({ name, ok, message });
    return ok;
  }

  const cleanUps: (() => Promise<unknown>)[] = [];
  try {
    let withDatabase: Config | undefined;
    const hasDatabase = await check("database", async () => {
      withDatabase = parseConfig({
        ...env,
        DATABASE_URL: await findDatabase(config, cleanUps),
        LARDER_LOG_LEVEL: "silent",
      });
      return checkDatabase(withDatabase);
    });
    await check("queue", () => checkQueue(withDatabase ?? config, hasDatabase));
    const { dataDir } = config.server;
    await check("spool", async () => {
      if (!existsSync(dataDir)) cleanUps.push(() => rmdir(dataDir));
      await mkdir(dataDir, { recursive: true, mode: 0o700 });
      return checkSpool(config);
    });
    await check("store", () => checkStore(config));
    const { name: model, embeddingModel } = config.model;
    if (model) await check("model", () => checkModel(config, model));
    if (embeddingModel) await check("embeddings", () => checkEmbeddings(config, embeddingModel));
    if (config.fetch.browser) await check("browser", () => checkBrowser(config));
    const { clamd } = config.storage;
    if (clamd) await check("scanner", () => checkScanner(clamd));
    if (config.parsing.ocrPages > 0) await check("ocr", () => checkOcr(config));
  } finally {
    for (const cleanUp of cleanUps.reverse()) await cleanUp().catch(() => {});
  }
  return checks;
}

/** The configured database, that of a running `up`, or else an embedded Postgres in a folder of its own. */
async function findDatabase({ services, server }: Config, cleanUps: (() => Promise<unknown>)[]): Promise<string> {
  if (services.databaseUrl !== undefined) return services.databaseUrl;
  const running = existsSync(server.dataDir) ? await visit(server.dataDir, "up") : undefined;
  if (running) {
    cleanUps.push(() => running.leave());
    return running.databaseUrl;
  }
  const folder = await mkdtemp(join(tmpdir(), "larder-doctor-"));
  cleanUps.push(() => rm(folder, { recursive: true, force: true }));
  const postgres = await startEmbeddedPostgres({ folder, programs: services.postgresBin, settings: { fsync: "off" } });
  cleanUps.push(() => postgres.stop());
  const config = parseConfig({ DATABASE_URL: postgres.url, LARDER_LOG_LEVEL: "silent" });
  await migrate(config, createLogger(config, "doctor"));
  return postgres.url;
}
