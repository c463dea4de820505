import { count, gt, ne, sql } from "drizzle-orm";
import { tallies } from "../../platform/db/schema/tenants.ts";
import { total } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";

/** The tenant's counters whose names start with the prefix, by the rest of their names. */
export async function readTallies(tx: Tx, prefix: string): Promise<Record<string, number>> {
  const rows = await tx
    .select({ name: tallies.name, amount: total(tallies.amount) })
    .from(tallies)
    .where(sql`starts_with(${tallies.name}, ${prefix})`)
    .groupBy(tallies.name);
  return Object.fromEntries(rows.map(({ name, amount }) => [name.slice(prefix.length), amount]));
}

export async function addTallies(tx: Tx, amounts: Record<string, number>): Promise<void> {
  const rows = Object.entries(amounts).flatMap(([name, amount]) => (amount === 0 ? [] : [{ name, amount }]));
  if (rows.length > 0) await tx.insert(tallies).values(rows);
}

/** Sums each counter's rows into one, for every tenant. */
export async function compactTallies(tx: Tx): Promise<void> {
  await tx.lock("tallies");
  const { tenant_id, name } = tallies;
  const split = tx.select({ tenant_id, name }).from(tallies).groupBy(tenant_id, name).having(gt(count(), 1));
  const parts = tx.$with("parts").as(
    tx
      .delete(tallies)
      .where(sql`${[tenant_id, name]} in ${split}`)
      .returning(),
  );
  await tx
    .with(parts)
    .insert(tallies)
    .select(
      tx
        .select({ tenant_id: parts.tenant_id, name: parts.name, amount: total(parts.amount).as("amount") })
        .from(parts)
        .groupBy(parts.tenant_id, parts.name)
        .having(ne(total(parts.amount), 0)),
    );
}
