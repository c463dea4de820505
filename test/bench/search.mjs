// npm run bench -- search SET: what an entry costs. SET is a main-text set, such as `articles`.
import { readFileSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import pg from "pg";
import { parseConfig } from "../../dist/shared/base/config/config.js";
import { createLogger } from "../../dist/shared/base/log/logger.js";
import { extractHtml } from "../../dist/shared/formats/html/extract-html.js";
import { DEFAULT_TENANT_ID as TENANT } from "../../dist/shared/platform/db/ids.js";
import { migrate } from "../../dist/shared/platform/db/migrate.js";
import { startEmbeddedPostgres } from "../../dist/shared/platform/embedded/postgres.js";
import { partsOf } from "../../dist/shared/record/search/parts.js";
import { streamOf } from "../../dist/shared/record/search/words.js";
import { readCases } from "../conformance/main-text/cases.mjs";

const [pagesFolder] = process.argv.slice(2);
const FULL_ENTRIES = 2000;

const folder = await mkdtemp(join(tmpdir(), "larder-bench-"));
const postgres = await startEmbeddedPostgres({ folder: join(folder, "postgres"), settings: { fsync: "off" } });
const config = parseConfig({ DATABASE_URL: postgres.url, LARDER_DATA_DIR: folder, LARDER_LOG_LEVEL: "error" });
await migrate(config, createLogger(config, "bench"));
const admin = new pg.Client(postgres.url);
await admin.connect();
try {
  await admin.query(`set larder.tenant = '${TENANT}'`);
  await measureIndexing(readCases(pagesFolder).map(({ html, url }) => extractHtml(html, { url })));
} finally {
  await admin.end();
  await postgres.stop();
  await rm(folder, { recursive: true, force: true });
}

/** Starts a clock of the CPU time, in milliseconds, of this process and of Postgres's backends. Linux only. */
async function cpuClock() {
  const { rows } = await admin.query("select pid from pg_stat_activity where backend_type = 'client backend'");
  const ofBackend = ({ pid }) => {
    try {
      return Number.parseInt(readFileSync(`/proc/${pid}/schedstat`, "utf8"), 10) / 1e6;
    } catch {
      // The pool has closed an idle connection.
      return Number.NaN;
    }
  };
  const [own, before] = [process.cpuUsage(), rows.map(ofBackend)];
  return () => {
    const { user, system } = process.cpuUsage(own);
    return rows.reduce((total, row, at) => total + (ofBackend(row) - before[at] || 0), (user + system) / 1000);
  };
}

async function measureIndexing(distinct) {
  const pages = Array.from({ length: FULL_ENTRIES }, (_, at) => distinct[at % distinct.length]);
  const cpu = await cpuClock();
  const entries = pages.map(({ title, text }) => ({ title: streamOf(title ?? ""), body: partsOf(text)[0].body }));
  await admin.query(
    `insert into search_entries (item_id, position, start, in_parts, title, fields, body)
     select gen_random_uuid(), 1, 0, false, title, ' ', body from json_populate_recordset(null::search_entries, $1)`,
    [JSON.stringify(entries)],
  );
  await admin.query("select gin_clean_pending_list('search_entries_by_word')");
  const ms = cpu();
  const { rows } = await admin.query(
    "select pg_table_size('search_entries') as rows, pg_indexes_size('search_entries') as indexes",
  );
  const each = (total) => Math.round(total / pages.length);
  const text = pages.reduce((total, page) => total + Buffer.byteLength(page.text), 0);
  console.log(
    `${pages.length} pages with ${each(text)} bytes of text each: ${(ms / pages.length).toFixed(2)} ms of CPU,`,
  );
  console.log(`${each(rows[0].rows)} bytes of rows and ${each(rows[0].indexes)} bytes of index a page`);
}
