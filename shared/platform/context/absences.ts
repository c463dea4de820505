import type { Tx } from "../db/transaction.ts";

/**
 * Notes the time since any process last reported, if it is longer than `toleratedMs`. A database cannot tell having been
 * stopped from having been restored. The span starts early, since the store's clock may be behind.
 */
export async function noteAbsence(tx: Tx, toleratedMs: number): Promise<void> {
  await tx.run(
    `insert into absences (began_at) select date_trunc('hour', max(seen_at) - interval '15 min', 'UTC') from spools
     having max(seen_at) < clock_timestamp() - $1 * interval '1 ms'
     on conflict (began_at) do update set ended_at = greatest(absences.ended_at, excluded.ended_at)`,
    [toleratedMs],
  );
}

/** For a store that was filled without this database. */
export async function noteAbsenceUntilNow(tx: Tx): Promise<void> {
  await tx.run(
    "insert into absences (began_at) values ('epoch') on conflict (began_at) do update set ended_at = now()",
  );
}

export async function wasAbsentAtAny(tx: Tx, times: Date[]): Promise<boolean> {
  const sql = "select from absences, unnest($1::timestamptz[]) t where t between began_at and ended_at limit 1";
  return (await tx.run(sql, [times])) > 0;
}
