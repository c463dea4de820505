// npm run bench -- search SET [ITEMS]: what an entry costs, and how long a first page takes.
// SET is a main-text set, such as `articles`. Its pages, repeated, become the newest entries; the others are generated, and short.
import { readFileSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import pg from "pg";
import { parseConfig } from "../../dist/shared/config/config.js";
import { openContext } from "../../dist/shared/context/open-context.js";
import { DEFAULT_TENANT_ID as TENANT } from "../../dist/shared/db/ids.js";
import { migrate } from "../../dist/shared/db/migrate.js";
import { startEmbeddedPostgres } from "../../dist/shared/embedded/postgres.js";
import { listItems } from "../../dist/shared/items/list-items.js";
import { createLogger } from "../../dist/shared/log/logger.js";
import { extractHtml } from "../../dist/shared/parsing/html/extract-html.js";
import { partsOf } from "../../dist/shared/search/parts.js";
import { searchItems } from "../../dist/shared/search/search-items.js";
import { streamOf } from "../../dist/shared/search/words.js";
import { readCases } from "../conformance/main-text/cases.mjs";

const [pagesFolder, size = "1000000"] = process.argv.slice(2);
const FULL_ENTRIES = 2000;
const SEARCHES = [
  ["the"],
  ['"of the"'],
  ["the people"],
  ["w10"],
  ["w1000"],
  ["w100 w101"],
  ["w99999"],
  ["absent"],
  ["w123*"],
  ["the", { status: "pending" }],
  ["the", { status: "approved" }],
  ["the", { status: "published" }],
  ["the", { tag: "t7" }],
];

const folder = await mkdtemp(join(tmpdir(), "larder-bench-"));
const postgres = await startEmbeddedPostgres({ folder: join(folder, "postgres"), settings: { fsync: "off" } });
const config = parseConfig({ DATABASE_URL: postgres.url, LARDER_DATA_DIR: folder, LARDER_LOG_LEVEL: "error" });
await migrate(config, createLogger(config, "bench"));
const context = await openContext(config, "bench");
const admin = new pg.Client(postgres.url);
await admin.connect();
try {
  await admin.query(`set larder.tenant = '${TENANT}'; set maintenance_work_mem = '1GB'`);
  const entries = await measureIndexing(readCases(pagesFolder).map(({ html, url }) => extractHtml(html, { url })));
  await fill(Number(size), entries);
  console.log(`First page of 50 among ${size} items, medians of 5:`);
  for (const [query, filter = {}] of SEARCHES) {
    await measure(`${query} ${JSON.stringify(filter)}`, () =>
      searchItems(context, TENANT, query, filter, { limit: 50 }),
    );
  }
  for (const tag of ["t7", "every", "absent"]) {
    await measure(`tag=${tag}`, () => context.db.tenant(TENANT, (tx) => listItems(tx, { tag }, { limit: 50 })));
  }
} finally {
  await Promise.all([admin.end(), context.close()]);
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
  await admin.query("truncate search_entries");
  return entries.slice(0, distinct.length);
}

/** A generated word wN is in about one entry in N. One item in 100 is approved, and one in 2,000 published. */
async function fill(count, entries) {
  const { rows } = await admin.query("select pg_get_indexdef('search_entries_by_word'::regclass) as create");
  const idOf = "lpad(to_hex(n), 32, '0')::uuid";
  const words = (many) => Array(many).fill("'w' || floor(exp(random() * 12))::int").join(" || ' ' || ");
  await admin.query(`drop index search_entries_by_word; set session_replication_role = replica;
    insert into items (id, stage, priority, status) select ${idOf}, 'ready', 1,
      case when n % 2000 = 0 then 'published' when n % 100 = 0 then 'approved' else 'pending' end
    from generate_series(1, ${count}) n;
    insert into item_tags (tag_hash, item_id) select hashtextextended(tag, 0), ${idOf}
    from generate_series(1, ${count}) n, unnest(array['every', 't' || n % 200]) tag`);
  await admin.query(
    `with pages as (select array_agg(title) as titles, array_agg(body) as bodies from json_populate_recordset(null::search_entries, $1))
     insert into search_entries (item_id, position, start, in_parts, title, fields, body)
     select ${idOf}, n, 0, false, ' ' || ${words(2)} || ' ', ' ', ' of the ' || ${words(10)} || ' '
     from generate_series(1, ${count - FULL_ENTRIES}) n union all
     select ${idOf}, n, 0, false, titles[1 + n % $2], ' ', bodies[1 + n % $2]
     from pages, generate_series(${count - FULL_ENTRIES + 1}, ${count}) n`,
    [JSON.stringify(entries), entries.length],
  );
  await admin.query(`${rows[0].create}; alter index search_entries_by_word alter column 1 set statistics 0`);
  await admin.query("vacuum analyze");
}

async function measure(name, action) {
  const found = (await action()).data.length;
  const turns = [];
  for (let turn = 0; turn < 5; turn++) {
    const cpu = await cpuClock();
    const before = performance.now();
    await action();
    turns.push({ cpu: cpu(), wall: performance.now() - before });
  }
  const median = (key) =>
    turns
      .map((turn) => turn[key])
      .sort((a, b) => a - b)[2]
      .toFixed(0)
      .padStart(5);
  console.log(`${name.padEnd(32)} ${String(found).padStart(3)} hits ${median("cpu")} ms of CPU ${median("wall")} ms`);
}
