import pg from "pg";
import { visit } from "../../../dist/apps/cli/supervisor/visit.js";

const MB = 2 ** 20;

/** Each table with its indexes, as it stands: not vacuumed, and not rewritten. The write-ahead log is left out. */
export async function measureDatabase({ dataDir }) {
  const running = await visit(dataDir, "up");
  await running.leave();
  const client = new pg.Client(running.databaseUrl);
  await client.connect();
  try {
    const { rows: tables } = await client.query(
      `select case schemaname when 'public' then relname else schemaname end as name,
         sum(pg_total_relation_size(relid))::float8 / ${MB} as mb
       from pg_stat_user_tables group by 1 order by 2 desc`,
    );
    const { rows } = await client.query(
      `select pg_database_size(current_database())::float8 / ${MB} as database,
         (select sum(byte_size)::float8 / ${MB} from sources) as raw,
         (select sum(size)::float8 / ${MB} from artifacts) as artifacts,
         (select count(distinct text_hash)::int from runs) as texts,
         (select count(distinct item_id)::int from search_entries) as searchable`,
    );
    return { ...rows[0], tables: Object.fromEntries(tables.map(({ name, mb }) => [name, mb])) };
  } finally {
    await client.end();
  }
}
