// How requests, intake and upkeep fare as one database grows.
// npm run bench -- scale [--corpus FOLDER] [--sizes 100000,1000000] [--keep FOLDER]
import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import pg from "pg";
import { parseConfig } from "../../dist/shared/base/config/config.js";
import { openContext } from "../../dist/shared/platform/context/open-context.js";
import { DEFAULT_TENANT_ID } from "../../dist/shared/platform/db/ids.js";
import { startEmbeddedPostgres } from "../../dist/shared/platform/embedded/postgres.js";
import { countOption, judge, listed } from "./rig/figures.mjs";
import { ingest, inScratchFolder, withLarder } from "./rig/larder.mjs";
import { total } from "./rig/processes.mjs";
import { DEFAULT_CORPUS, startSites } from "./rig/sites.mjs";
import { growTo, keepOriginals } from "./scale/fill.mjs";
import { readPlans } from "./scale/plans.mjs";
import { percentile95, timeRequests } from "./scale/requests.mjs";

const ORIGINALS = 120;
const PAGES = 2000;
const BACKLOG = 100_000;
/** A timed collection would find no bytes for the copies. */
const QUIET = { LARDER_RATE_LIMIT: "0", LARDER_GC_SCHEDULE: "off" };

const { values } = parseArgs({
  options: {
    corpus: { type: "string", default: DEFAULT_CORPUS },
    sizes: { type: "string", default: "100000,1000000" },
    keep: { type: "string" },
  },
});
const sizes = values.sizes.split(",").map((size) => countOption("sizes", size));
const sites = await startSites(values.corpus);
try {
  judgeAll(await (values.keep ? measureAll(values.keep) : inScratchFolder(measureAll)));
} finally {
  sites.stop();
}

async function measureAll(folder) {
  const isNew = !existsSync(join(folder, "postgres"));
  mkdirSync(folder, { recursive: true });
  const postgres = await startEmbeddedPostgres({ folder: join(folder, "postgres") });
  const admin = new pg.Client(postgres.url);
  const settings = { ...QUIET, DATABASE_URL: postgres.url };
  try {
    await admin.connect();
    if (isNew) {
      await withLarder(folder, settings, (larder) => ingest(larder, sites.urls(ORIGINALS), true));
      await keepOriginals(admin);
    }
    const results = [];
    for (const size of sizes) results.push(await measure({ folder, settings, admin }, size));
    return results;
  } finally {
    await admin.end();
    await postgres.stop();
  }
}

async function measure({ folder, settings, admin }, size) {
  const began = performance.now();
  await growTo(admin, size);
  console.log(`\n${size} items, filled in ${((performance.now() - began) / 1000).toFixed(0)} s`);
  await printSizes(admin);

  const requests = await withLarder(folder, settings, async (larder) => {
    const figures = await timeRequests(larder.api, size);
    for (const { kind, name, p95, rows = "" } of figures) {
      console.log(`  ${kind.padEnd(8)}${name.padEnd(40)}${String(rows).padStart(3)}${p95.toFixed(1).padStart(8)} ms`);
    }
    await timeIntake(larder, admin);
    await timeStatusWithBacklog(larder, admin);
    return figures;
  });

  const config = parseConfig({ ...settings, LARDER_DATA_DIR: join(folder, ".larder"), LARDER_LOG_LEVEL: "warn" });
  const context = await openContext(config, "bench");
  const plans = await readPlans(context, admin).finally(() => context.close());
  for (const [name, { ms, indexes, whole }] of Object.entries(plans)) {
    console.log(
      `  ${name}, ${ms.toFixed(0)} ms. Reads whole: ${whole.join(", ") || "nothing"}. By: ${indexes.join(", ")}`,
    );
  }
  return { size, requests, plans };
}

async function printSizes(admin) {
  const { rows } = await admin.query(
    `select relname, pg_total_relation_size(relid)::float8 / 2 ^ 20 as mb, pg_indexes_size(relid)::float8 / 2 ^ 20 as indexes
     from pg_stat_user_tables where schemaname = 'public' and pg_total_relation_size(relid) > 2 ^ 20 order by 2 desc`,
  );
  const tables = Object.fromEntries(rows.map(({ relname, mb }) => [relname, mb]));
  const indexes = total(rows.map((row) => row.indexes));
  console.log(`  ${total(tables).toFixed(0)} MB, of which ${indexes.toFixed(0)} in indexes: ${listed(tables)}`);
}

/** Real pages that this database has not seen, all the way to ready. */
async function timeIntake(larder, admin) {
  const position = async () => (await admin.query("select pg_current_wal_lsn() - '0/0' as bytes")).rows[0].bytes;
  const known = (await admin.query("select count(*)::int from items where feed_id is null")).rows[0].count;
  const before = await position();
  const { seconds, cpu } = await ingest(larder, sites.urls(known + PAGES).slice(known), true);
  const logged = ((await position()) - before) / PAGES / 1024;
  console.log(
    `  intake  ${(PAGES / seconds).toFixed(0)} pages/s, ${(total(cpu) / PAGES).toFixed(1)} ms of CPU outside Postgres and ${logged.toFixed(0)} KB of write-ahead log a page`,
  );
}

/** Status counts unfinished steps, so it is the backlog that slows it. */
async function timeStatusWithBacklog({ api }, admin) {
  await admin.query(
    `insert into steps (id, tenant_id, kind, subject_id, queue, lane, priority, due_at)
     select gen_random_uuid(), $1, 'fetch', gen_random_uuid(), 'fetch', 'backlog', 1, now() + interval '1 day' from generate_series(1, $2)`,
    [DEFAULT_TENANT_ID, BACKLOG],
  );
  try {
    await admin.query("analyze steps");
    const p95 = await percentile95(40, () => api.get("/status"));
    console.log(`  status with ${BACKLOG} URLs waiting: ${p95.toFixed(1)} ms`);
  } finally {
    await admin.query("delete from steps where lane = 'backlog'");
    await admin.query("vacuum analyze steps");
  }
}

function judgeAll(results) {
  const [smallest, largest] = [results[0], results.at(-1)];
  const of = ({ requests }, kind) => requests.filter((request) => request.kind === kind).map(({ p95 }) => p95);
  console.log(`\nAt ${largest.size} items:`);
  for (const kind of ["list", "item", "status"]) {
    judge(`${kind}, the slowest p95 in ms`, Math.max(...of(largest, kind)), { atMost: 100 });
    const growth = of(largest, kind).map((p95, at) => p95 / of(smallest, kind)[at]);
    judge(`${kind}, the most growth since ${smallest.size}`, Math.max(...growth), { atMost: 2 });
  }
  judge("search, the slowest p95 in ms", Math.max(...of(largest, "search")), { atMost: 300 });
  const { "planning a collection": _, ...frequent } = largest.plans;
  const whole = Object.values(frequent).flatMap((plan) => plan.whole);
  judge("large tables read whole, other than by a collection", whole.length, { atMost: 0 });
}
