// Grows a collection by copying the rows of items that Larder really ingested, each time under new ids and hashes.
import { DEFAULT_TENANT_ID } from "../../../dist/shared/platform/db/ids.js";

export const FEEDS = 50;
const ROWS_A_STATEMENT = 50_000;
const PREFIX = "00000000-0000-7000-8000-";

/** The nth copy's item, capture, source, blob, run and the rest all have this id. */
export const idOf = (n) => PREFIX + n.toString(16).padStart(12, "0");
const sqlIdOf = (n) => `('${PREFIX}' || lpad(to_hex(${n}), 12, '0'))::uuid`;
const hashOf = (text) => `encode(sha256((${text})::bytea), 'hex')`;
const URL = "'https://example.com/' || n";
const TAGS = "jsonb_build_object('tags', jsonb_build_array('every', 't' || n % 200))";
/** The word wN is in about one entry in 4N. */
const RARE_WORDS = Array(3).fill("'w' || floor(exp(random() * 12))::int || ' '").join(" || ");

/** For each table, which of its rows belongs to the original item `i`, and the columns in which a copy differs. */
const COPIES = {
  blobs: { of: "id = (select blob_id from sources where id = i.latest_source_id)", hash: hashOf("n::text") },
  sources: { of: "id = i.latest_source_id", content_hash: hashOf("n::text"), blob_id: "g.id", current_run_id: "g.id" },
  runs: { of: "id = i.run_id", source_id: "g.id", fields: `t.fields || ${TAGS}` },
  artifacts: {
    of: "run_id = i.run_id and name = 'text'",
    run_id: "g.id",
    // All share one stored text, which a search reads for its snippets.
    inline: "null",
    blob_id: "(select id from blobs where kind = 'text' order by size limit 1)",
  },
  entities: { of: "id = i.id" },
  observations: {
    of: "run_id = i.run_id and entity_id = i.id",
    entity_id: "g.id",
    run_id: "g.id",
    source_id: "g.id",
    capture_id: "case when t.capture_id is not null then g.id end",
    properties: `t.properties || ${TAGS}`,
  },
  captures: { of: "id = i.capture_id", item_id: "g.id", source_id: "g.id", final_url: URL },
  events: { of: "item_id = i.id and type = 'item.ready'", item_id: "g.id", written: "-n", position: "-n" },
  items: {
    of: "id = i.id",
    url: URL,
    url_hash: hashOf(URL),
    feed_id: sqlIdOf(`1 + n % ${FEEDS}`),
    status: "case when n % 2000 = 7 then 'published' when n % 100 = 7 then 'approved' else 'pending' end",
    reviewed_at: "case when n % 100 = 7 then now() end",
    expires_at: "case when n % 100 <> 7 then now() + n % 200 * interval '1 day' end",
    capture_id: "g.id",
    run_id: "g.id",
    latest_capture_id: "g.id",
    latest_source_id: "g.id",
    duplicate_of: "null",
    fields: `t.fields || ${TAGS}`,
  },
  search_entries: {
    of: "item_id = i.id and start = 0",
    item_id: "g.id",
    position: "n + (select max(position) from search_entries_originals)",
    fields: `t.fields || ${RARE_WORDS}`,
  },
};

/** Notes the items that are there now as the ones to copy. `admin` is a superuser's connection. */
export async function keepOriginals(admin) {
  await admin.query("create schema bench; set search_path = public, bench");
  for (const [table, { of }] of Object.entries(COPIES)) {
    await admin.query(
      `create table bench.${table}_originals as select number, t.*
       from (select row_number() over (order by id) - 1 as number, * from items) i, lateral (select * from ${table} where ${of}) t`,
    );
  }
  await admin.query(
    `insert into feeds (id, tenant_id, url, url_hash, paused)
     select ${sqlIdOf("n")}, '${DEFAULT_TENANT_ID}', ${URL}, ${hashOf(URL)}, true from generate_series(1, ${FEEDS}) n`,
  );
}

/** Adds copies until there are `count` of them. */
export async function growTo(admin, count) {
  await admin.query(`set search_path = public, bench; set larder.tenant = '${DEFAULT_TENANT_ID}'`);
  const { rows } = await admin.query(
    `select (select count(*)::int from items where id <= '${idOf(2 ** 40)}') as copies,
       pg_get_indexdef('search_entries_by_word'::regclass) as word_index`,
  );
  const [{ copies, word_index }] = rows;
  if (copies >= count) return;
  // Triggers are off and the index of words is built afterwards, which is many times quicker.
  await admin.query("drop index search_entries_by_word; set session_replication_role = replica");
  for (let first = copies + 1; first <= count; first += ROWS_A_STATEMENT) {
    await copy(admin, first, Math.min(count, first + ROWS_A_STATEMENT - 1));
  }
  await admin.query(`reset session_replication_role; set maintenance_work_mem = '2GB'; ${word_index};
    alter index search_entries_by_word alter column 1 set statistics 0;
    select setval('search_positions', (select max(position) from search_entries))`);
  await admin.query("vacuum analyze");
  await admin.query("checkpoint");
}

async function copy(admin, first, last) {
  const copies = `(select n, ${sqlIdOf("n")} as id from generate_series(${first}, ${last}) n) g`;
  for (const [table, { of: _, ...differing }] of Object.entries(COPIES)) {
    const { fields } = await admin.query(`select * from ${table} limit 0`);
    const values = fields.map(({ name }) => (name === "id" ? "g.id" : (differing[name] ?? `t.${name}`)));
    await admin.query(
      `insert into ${table} select ${values.join(", ")} from ${copies}
       join ${table}_originals t on number = n % (select count(*) from items_originals)`,
    );
  }
  const added = `id between '${idOf(first)}' and '${idOf(last)}'`;
  await admin.query(
    `insert into item_tags select tenant_id, unnest(tag_hashes(fields)), id from items where ${added};
     insert into tallies select tenant_id, 'items:ready:' || status, count(*) from items where ${added} group by 1, 2;
     insert into tallies select tenant_id, 'bytes:raw', sum(size) from blobs where ${added} group by 1`,
  );
}
