import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { visit } from "../../apps/cli/supervisor/visit.ts";
import { workerGroups } from "../../apps/cli/supervisor/worker-groups.ts";
import { WORKERS } from "../../apps/cli/workers.ts";
import { startEmbeddedPostgres } from "../../shared/platform/embedded/postgres.ts";
import { descendantsOf, spawnLarder } from "../support/processes.ts";
import { startPgBouncer } from "../support/services/postgres.ts";
import { until } from "../support/until.ts";

const START_MS = 240_000;
const SECOND_NODE = "second-node";

/** The arguments of each process that a fault can pick, by name. */
export function partsOf(shape) {
  return {
    api: ["serve"],
    ...Object.fromEntries(workerGroups().map((names) => [names[0], ["worker", ...names]])),
    ...(shape === "services" && { [SECOND_NODE]: ["worker", ...Object.keys(WORKERS)] }),
  };
}

function signal(pid, name) {
  try {
    return pid !== undefined && process.kill(pid, name);
  } catch {
    return false;
  }
}

function killTree(pid) {
  return [pid, ...descendantsOf(pid).map((row) => row.pid)].map((each) => signal(each, "SIGKILL"))[0];
}

/** Starts a command again whenever it ends, as systemd or Docker would. */
function keepRunning(args, options) {
  const kept = { current: undefined, earlierOutput: "", deaths: [], stopping: false };
  const lives = (async () => {
    while (!kept.stopping) {
      const life = spawnLarder(args, options);
      kept.current = life;
      const { signal } = await life.ended;
      kept.current = undefined;
      kept.earlierOutput += life.output();
      if (signal === "SIGKILL" || kept.stopping) continue;
      if (/"msg":"ready"|is ready at/.test(life.output())) kept.deaths.push(life.output().slice(-600));
      await sleep(300);
    }
  })();
  return Object.assign(kept, {
    output: () => kept.earlierOutput + (kept.current?.output() ?? ""),
    async stop() {
      kept.stopping = true;
      const pid = kept.current?.pid;
      signal(pid, "SIGTERM");
      const impatience = setTimeout(() => pid && killTree(pid), 40_000);
      await lives;
      clearTimeout(impatience);
    },
  });
}

/**
 * Larder as users run it. "embedded" is `larder up`, which looks after its own children and Postgres. "services" is a
 * process for each part, on two data folders.
 */
export async function deploy({ shape, folder, dataDirs, env, pgbouncer }) {
  const parts = partsOf(shape);
  const postgres = shape === "services" ? await startEmbeddedPostgres({ folder: join(folder, "postgres") }) : undefined;
  // Each of these many processes needs sessions of its own, which the default pool of 20 does not have.
  const pooler =
    postgres && pgbouncer
      ? await startPgBouncer(postgres.url, "session", "default_pool_size = 100\nserver_login_retry = 1")
      : undefined;
  const start = (args, dataDir) =>
    keepRunning(args, {
      cwd: folder,
      env: { ...env, LARDER_DATA_DIR: dataDir, DATABASE_URL: (pooler ?? postgres)?.url },
    });
  const kept = postgres
    ? Object.fromEntries(
        Object.entries(parts).map(([name, args]) => [name, start(args, dataDirs[name === SECOND_NODE ? 1 : 0])]),
      )
    : { up: start(["up"], dataDirs[0]) };
  const childOfUp = (matches) =>
    kept.up.current && descendantsOf(kept.up.current.pid).find((row) => matches(row.command))?.pid;
  let pool: pg.Pool | undefined;

  const larder = {
    signal,
    /** Undefined while no API is known to listen. */
    url: () => /Larder is ready at (\S+)/.exec((kept.api ?? kept.up).current?.output() ?? "")?.[1],
    pidOf: (part) =>
      postgres ? kept[part].current?.pid : childOfUp((command) => command.endsWith(`main.js ${parts[part].join(" ")}`)),
    workersOf: (part) => parts[part].slice(1),
    sql: async (text, values = undefined) => (await pool.query(text, values)).rows,
    hasStep: (state, kinds = null) =>
      larder
        .sql("select from steps where state = $1 and ($2::text[] is null or kind = any($2)) limit 1", [state, kinds])
        .then((rows) => rows.length > 0)
        .catch(() => false),

    crashPostgres() {
      const pid = postgres?.pid ?? childOfUp((command) => /postgres -D/.test(command));
      return pid !== undefined && killTree(pid);
    },
    killEverything() {
      if (postgres) larder.crashPostgres();
      return Object.values(kept)
        .map(({ current }) => current && killTree(current.pid))
        .some(Boolean);
    },

    /** Processes that ended by themselves after a good start, which no fault should make them do. */
    deaths: () => [
      ...Object.values(kept).flatMap(({ deaths }) => deaths),
      ...(kept.up?.output().match(/^larder .* ended with status \d+/gm) ?? []),
    ],
    async stop() {
      await pool?.end();
      await Promise.all(Object.values(kept).map((each) => each.stop()));
      await pooler?.stop();
      await postgres?.stop();
      for (const [name, each] of Object.entries(kept)) appendFileSync(join(folder, `${name}.log`), each.output());
    },
  };

  try {
    const output = () => Object.values(kept).map((each) => each.output().slice(-1500));
    const ready = () => Object.values(kept).every((each) => /"msg":"ready"|is ready at/.test(each.output()));
    await until(
      () => ready() && larder.url(),
      () => `Larder to start:\n${output().join("\n")}`,
      START_MS,
    );
    const up = postgres ? undefined : await visit(dataDirs[0], "up");
    await up?.leave();
    pool = new pg.Pool({ connectionString: postgres?.url ?? up.databaseUrl, max: 3 }).on("error", () => {});
    return larder;
  } catch (error) {
    await larder.stop();
    throw error;
  }
}
