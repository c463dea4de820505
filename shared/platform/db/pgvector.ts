// pgvector is optional. Vectors are stored as plain arrays, and the extension only adds indexes on them.
import { sql } from "drizzle-orm";
import type pg from "pg";
import { messageOf } from "../../base/errors/larder-error.ts";
import type { Logger } from "../../base/log/logger.ts";
import type { Tx } from "./transaction.ts";

/** An index needs a fixed width, and pgvector takes none above 4,000. */
export const VECTOR_WIDTHS = [256, 384, 512, 768, 1024, 1536, 2048, 3072, 4000];

/** Version 0.8 can go on scanning an index until enough rows have passed a filter. */
const USABLE_EXTENSION = `select extnamespace::regnamespace::text as schema from pg_extension
  where extname = 'vector' and string_to_array(extversion, '.')::int[] >= array[0, 8]`;

function indexName(width: number): string {
  return `passages_by_meaning_${width}`;
}

/** With `install`, it also creates the extension if the server has it. Without the indexes, searches scan. */
export async function addVectorIndexes(client: pg.Client, install: boolean, log: Logger): Promise<void> {
  try {
    if (install && (await client.query("select from pg_available_extensions where name = 'vector'")).rowCount) {
      await client.query("create extension if not exists vector");
    }
    const schema: string | undefined = (await client.query(USABLE_EXTENSION)).rows[0]?.schema;
    if (schema === undefined) return;
    for (const width of VECTOR_WIDTHS) {
      // "if not exists" would first wait for every writer.
      if ((await client.query("select to_regclass($1) as name", [indexName(width)])).rows[0].name) continue;
      await client.query(`create index ${indexName(width)} on passages
        using hnsw ((vector::${schema}.halfvec(${width})) ${schema}.halfvec_ip_ops) where width = ${width}`);
    }
  } catch (error) {
    log.warn({ error: messageOf(error) }, "pgvector cannot be used: have an admin run CREATE EXTENSION vector");
  }
}

/** The extension's schema, quoted, if vectors of this width have an index that the tenant's role can use. */
export async function findVectorSchema(tx: Tx, width: number): Promise<string | undefined> {
  const { rows } = await tx.execute<{ schema: string }>(sql`${sql.raw(USABLE_EXTENSION)}
    and has_schema_privilege(extnamespace, 'usage') and to_regclass(${indexName(width)}) is not null`);
  return rows[0]?.schema;
}
