import { type Context, perContext } from "../platform/context/context.ts";

const FRESH_FOR_MS = 5000;

const lastReading = perContext(() => ({ at: Number.NEGATIVE_INFINITY, bytes: 0 }));

/** Postgres looks at each of its files for this, which is too much for a status that is polled. */
export async function databaseBytes(context: Context): Promise<number> {
  const reading = lastReading(context);
  if (performance.now() - reading.at > FRESH_FOR_MS) {
    const sql = "select pg_database_size(current_database()) as bytes";
    reading.bytes = (await context.db.system((tx) => tx.one<{ bytes: number }>(sql))).bytes;
    reading.at = performance.now();
  }
  return reading.bytes;
}
