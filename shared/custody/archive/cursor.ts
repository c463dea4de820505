import { randomBytes } from "node:crypto";
import type { SQLWrapper } from "drizzle-orm";
import { sql } from "drizzle-orm";
import type { Tx } from "../../platform/db/transaction.ts";

/**
 * A query's rows in batches, as they were when it began. A cursor gives each field under its name in SQL, so every key of
 * the selection must be that name.
 */
export async function* readInBatches<Row extends Record<string, unknown>>(
  tx: Tx,
  query: SQLWrapper & { _: { result: Row[] } },
  size: number,
): AsyncGenerator<Row[]> {
  const cursor = sql.identifier(`batches_${randomBytes(6).toString("hex")}`);
  await tx.execute(sql`declare ${cursor} no scroll cursor for ${query}`);
  for (;;) {
    const { rows } = await tx.execute<Record<string, unknown>>(sql`fetch ${size} from ${cursor}`.inlineParams());
    if (rows.length === 0) break;
    yield rows as Row[];
  }
  await tx.execute(sql`close ${cursor}`);
}
