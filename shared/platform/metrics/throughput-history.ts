import { lt } from "drizzle-orm";
import { throughput } from "../db/schema/metrics.ts";
import { ago } from "../db/sql.ts";
import type { Tx } from "../db/transaction.ts";

/** How far back the throughput of each stage is kept. */
export const THROUGHPUT_MINUTES = 24 * 60;

export async function trimThroughput(tx: Tx): Promise<void> {
  await tx.delete(throughput).where(lt(throughput.slot, ago(THROUGHPUT_MINUTES * 60_000)));
}
