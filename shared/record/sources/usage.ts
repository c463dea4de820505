import type { Tx } from "../../platform/db/transaction.ts";

/** The tenant's counters whose names start with the prefix, by the rest of their names. */
export async function readTallies(tx: Tx, prefix: string): Promise<Record<string, number>> {
  const rows = await tx.rows<{ name: string; amount: number }>(
    "select name, sum(amount) as amount from tallies where starts_with(name, $1) group by name",
    [prefix],
  );
  return Object.fromEntries(rows.map(({ name, amount }) => [name.slice(prefix.length), amount]));
}

export async function addTallies(tx: Tx, amounts: Record<string, number>): Promise<void> {
  await tx.insertRaw(
    "tallies",
    Object.entries(amounts).flatMap(([name, amount]) => (amount === 0 ? [] : [{ name, amount }])),
  );
}

/** Sums each counter's rows into one, for every tenant. */
export async function compactTallies(tx: Tx): Promise<void> {
  await tx.lock("tallies");
  await tx.run(`
    with summed as (
      delete from tallies where (tenant_id, name) in (select tenant_id, name from tallies group by 1, 2 having count(*) > 1)
      returning *)
    insert into tallies select tenant_id, name, sum(amount) from summed group by 1, 2 having sum(amount) <> 0`);
}
