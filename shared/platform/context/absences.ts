import { between, lt, max, sql } from "drizzle-orm";
import { absences, spools } from "../db/schema/steps.ts";
import { ago, CLOCK, greatest, list, NOW } from "../db/sql.ts";
import type { Tx } from "../db/transaction.ts";

/**
 * Notes the time since any process last reported, if it is longer than `toleratedMs`. A database cannot tell having been
 * stopped from having been restored. The span starts early, since the store's clock may be behind.
 */
export async function noteAbsence(tx: Tx, toleratedMs: number): Promise<void> {
  const lastSeen = max(spools.seen_at);
  await tx
    .insert(absences)
    .select(
      tx
        .select({
          began_at: sql<string>`date_trunc('hour', ${lastSeen} - interval '15 min', 'UTC')`.as("began_at"),
          ended_at: NOW.as("ended_at"),
        })
        .from(spools)
        .having(lt(lastSeen, ago(toleratedMs, CLOCK))),
    )
    .onConflictDoUpdate({ target: absences.began_at, set: { ended_at: greatest(absences.ended_at, NOW) } });
}

/** For a store that was filled without this database. */
export async function noteAbsenceUntilNow(tx: Tx): Promise<void> {
  await tx
    .insert(absences)
    .values({ began_at: "epoch" })
    .onConflictDoUpdate({ target: absences.began_at, set: { ended_at: NOW } });
}

export async function wasAbsentAtAny(tx: Tx, times: Date[]): Promise<boolean> {
  const covering = await tx
    .select({ began_at: absences.began_at })
    .from(absences)
    .innerJoin(
      sql`unnest(${list(times)}::timestamptz[]) moment`,
      between(sql`moment`, absences.began_at, absences.ended_at),
    )
    .limit(1);
  return covering.length > 0;
}
