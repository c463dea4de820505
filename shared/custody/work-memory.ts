import { sql } from "drizzle-orm";
import type { Tx } from "../platform/db/transaction.ts";

/** For a transaction that joins whole tables, which Postgres would otherwise hash on disk. */
export async function allowLargeJoins(tx: Tx): Promise<void> {
  await tx.execute(sql`set local work_mem = '32MB'`);
}
