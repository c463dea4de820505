// Times collection, the check and a takedown on generated rows: npm run bench -- custody [ITEMS]
// Each item has a capture, a source, a blob and a run. The store is stood in for by a listing of the blobs table.
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import pg from "pg";
import { parseConfig } from "../../dist/shared/base/config/config.js";
import { createLogger } from "../../dist/shared/base/log/logger.js";
import { checkIntegrity } from "../../dist/shared/custody/integrity/check.js";
import { collect } from "../../dist/shared/custody/retention/collect.js";
import { planGc } from "../../dist/shared/custody/retention/plan.js";
import { assertOwnStore } from "../../dist/shared/custody/retention/store-owner.js";
import { takeDown } from "../../dist/shared/custody/takedowns/take-down.js";
import { keyOf } from "../../dist/shared/platform/blobs/keys.js";
import { openContext } from "../../dist/shared/platform/context/open-context.js";
import { DEFAULT_TENANT_ID, sha256 } from "../../dist/shared/platform/db/ids.js";
import { migrate } from "../../dist/shared/platform/db/migrate.js";
import { startEmbeddedPostgres } from "../../dist/shared/platform/embedded/postgres.js";

const ITEMS = Number(process.argv[2] ?? 100_000);
const DUE_ONE_IN = 200;

const ROWS = `(select n, lpad(to_hex(n), 32, '0')::uuid as id, encode(sha256(n::text::bytea), 'hex') as hash,
  'https://example.com/' || n as url from generate_series(1, ${ITEMS}) n) g`;
const FILL = `
  set session_replication_role = replica; set larder.tenant = '${DEFAULT_TENANT_ID}';
  insert into blobs (id, kind, hash, size, mime, extension, status, integrity, verified_at)
    select id, 'raw', hash, 1000, 'text/html', 'html', 'uploaded', 'valid', now() from ${ROWS};
  insert into sources (id, content_hash, mime, byte_size, raw_store_mode, blob_id, current_run_id)
    select id, hash, 'text/html', 1000, 'full', id, id from ${ROWS};
  insert into runs (id, source_id, reason, status, interpretation_config, finished_at)
    select id, id, 'capture', 'completed', '{}', now() from ${ROWS};
  insert into items (id, url, url_hash, stage, priority, capture_id, run_id, latest_capture_id, latest_source_id, expires_at)
    select id, url, encode(sha256(url::bytea), 'hex'), 'ready', 1, id, id, id, id, now() + n % ${DUE_ONE_IN} * interval '1 day' from ${ROWS};
  insert into captures (id, item_id, source_id, final_url) select id, id, id, url from ${ROWS};
  insert into tallies (name, amount) values ('items:ready:pending', ${ITEMS}), ('bytes:raw', ${ITEMS}000);
  reset session_replication_role`;

/** Lists what the blobs table holds, in pages, and stores only the owner's marker. */
function standInStore(store, client) {
  return {
    get: (key) => store.get(key),
    async *list(prefix) {
      const [kind, , shard = ""] = prefix.split("/");
      const sql = `select tenant_id, kind, hash, extension, size::int from blobs
        where tenant_id = $1 and kind = $2 and hash > $3 and hash < $4 order by hash limit 1000`;
      for (let after = shard; after !== undefined; ) {
        const { rows } = await client.query(sql, [DEFAULT_TENANT_ID, kind, after, `${shard}g`]);
        for (const row of rows) yield { key: keyOf(row), size: row.size, modifiedAt: new Date(0) };
        after = rows.at(-1)?.hash;
      }
    },
    remove: async () => {},
    abortStaleWrites: async () => 0,
  };
}

async function timed(name, work) {
  const began = performance.now();
  const result = await work();
  const peak = Math.round(process.resourceUsage().maxRSS / 1024);
  console.log(
    `${name.padEnd(12)} ${((performance.now() - began) / 1000).toFixed(1).padStart(7)} s  peak ${peak} MB  ${result}`,
  );
}

const folder = await mkdtemp(join(tmpdir(), "larder-bench-"));
const postgres = await startEmbeddedPostgres({ folder: join(folder, "postgres") });
const client = new pg.Client(postgres.url);
try {
  const config = parseConfig({ DATABASE_URL: postgres.url, LARDER_DATA_DIR: folder, LARDER_LOG_LEVEL: "error" });
  await migrate(config, createLogger(config, "bench"));
  await client.connect();
  await timed(
    "fill",
    async () => (await client.query(FILL)) && (await client.query("vacuum analyze")) && `${ITEMS} items`,
  );
  const real = await openContext(config, "bench");
  await assertOwnStore(real);
  const context = { ...real, store: standInStore(real.store, client) };
  const tenantId = DEFAULT_TENANT_ID;
  await timed("plan", async () =>
    JSON.stringify((await real.db.tenant(tenantId, (tx) => planGc(tx, config, 1000))).totals),
  );
  await timed("collect", async () => `${(await collect(context)).blobs_removed} blobs removed`);
  await timed("check", async () => `${(await checkIntegrity(context)).problem_count} problems`);
  for (const target of [{ content_hash: sha256("1") }, { url: "https://example.com/2" }]) {
    const request = { ...target, requester: "bench", reason: "bench" };
    await timed(
      "takedown",
      async () => `${(await takeDown(context, tenantId, "bench", request)).item_ids.length} by ${Object.keys(target)}`,
    );
  }
  await real.close();
} finally {
  await client.end();
  await postgres.stop();
  await rm(folder, { recursive: true, force: true });
}
