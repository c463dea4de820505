import { startApi } from "../../apps/api/server.ts";
import { API_EXTENSIONS } from "../../apps/cli/api-extensions.ts";
import { loadWorkers, WORKERS } from "../../apps/cli/workers.ts";
import { parseConfig } from "../../shared/base/config/config.ts";
import { openContext } from "../../shared/platform/context/open-context.ts";
import { DEFAULT_TENANT_ID } from "../../shared/platform/db/ids.ts";
import { startWorkers } from "../../shared/platform/queue/start-workers.ts";
import { apiClient } from "./api-client.ts";
import { assertDocumented } from "./openapi-check.ts";
import { createDatabase, scratchFolder, shapeEnvironment, superuserQuery } from "./shared-services.ts";

const LOOPBACK_ONLY = { LARDER_ONLY_HOSTS: "127.*,localhost", LARDER_ALLOW_PRIVATE: "127.0.0.0/8" };

/** Settings for a Larder with a database, data folder and bucket of its own, which talks to loopback only. */
export async function testEnvironment({ shape = "embedded", env = {} } = {}) {
  return {
    ...LOOPBACK_ONLY,
    ...(await shapeEnvironment(shape)),
    DATABASE_URL: env.DATABASE_URL ?? (await createDatabase()),
    LARDER_DATA_DIR: env.LARDER_DATA_DIR ?? (await scratchFolder()),
    LARDER_PORT: "0",
    LARDER_DATABASE_POOL: "5",
    LARDER_ADMIN_TOKEN: "test-admin-token",
    LARDER_HOST_DELAY: "0",
    LARDER_LOG_LEVEL: process.env.LARDER_LOG_LEVEL ?? "error",
    ...env,
  };
}

/**
 * The API and workers in this process, on real services. The result is the admin's `apiClient`, plus the means to look
 * inside. Give another's `env` to share its database, as a restart or a second process would.
 */
export async function startLarder({ shape = "embedded", env: extra = {}, workers = Object.keys(WORKERS) } = {}) {
  const env = await testEnvironment({ shape, env: extra });
  const context = await openContext(parseConfig(env), "test");
  const api = await startApi(context, API_EXTENSIONS);
  const running = new Set();
  const larder = Object.assign(apiClient(api.url, env.LARDER_ADMIN_TOKEN, assertDocumented), {
    env,
    context,
    tenantId: DEFAULT_TENANT_ID,
    sql: (text, values = undefined) => superuserQuery(env.DATABASE_URL, text, values),
    async startWorkers(...names) {
      const started = await startWorkers(context, await loadWorkers(names));
      running.add(started);
      return { stop: async () => running.delete(started) && started.stop() };
    },
    async stop() {
      await Promise.all([api.stop(), ...[...running].map((started) => started.stop())]);
      running.clear();
      await context.close();
    },
  });
  await larder.startWorkers(...workers);
  return larder;
}
