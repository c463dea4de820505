import { randomBytes } from "node:crypto";
import type { Tx } from "../../platform/db/transaction.ts";

/** A query's rows in batches, as they were when it began. */
export async function* inBatches<Row>(tx: Tx, sql: string, size: number): AsyncGenerator<Row[]> {
  const name = `batches_${randomBytes(6).toString("hex")}`;
  await tx.run(`declare ${name} no scroll cursor for ${sql}`);
  for (;;) {
    const rows = await tx.rows<Row>(`fetch ${size} from ${name}`);
    if (rows.length === 0) break;
    yield rows;
  }
  await tx.run(`close ${name}`);
}
