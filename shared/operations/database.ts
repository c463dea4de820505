import { sql } from "drizzle-orm";
import type { Context } from "../platform/context/context.ts";
import { perContext } from "../platform/context/context.ts";
import { one } from "../platform/db/sql.ts";
import type { Tx } from "../platform/db/transaction.ts";

const FRESH_FOR_MS = 5000;

const lastReading = perContext(() => ({ at: Number.NEGATIVE_INFINITY, bytes: 0 }));

export async function readDatabaseBytes(tx: Tx): Promise<number> {
  return (await one(tx.select({ bytes: sql<number>`bytes` }).from(sql`pg_database_size(current_database()) bytes`)))
    .bytes;
}

/** The size is cached, since Postgres reads the size of each of its files for it, and the status is polled. */
export async function databaseBytes(context: Context): Promise<number> {
  const reading = lastReading(context);
  if (performance.now() - reading.at > FRESH_FOR_MS) {
    reading.bytes = await context.db.system(readDatabaseBytes);
    reading.at = performance.now();
  }
  return reading.bytes;
}
