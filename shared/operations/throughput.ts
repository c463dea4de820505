import type { Column, SQL } from "drizzle-orm";
import { gt, gte, sql } from "drizzle-orm";
import { z } from "zod";
import { throughput } from "../platform/db/schema/metrics.ts";
import { total } from "../platform/db/sql.ts";
import type { Tx } from "../platform/db/transaction.ts";
import { SLOT_SECONDS } from "../platform/metrics/metrics.ts";

const MAX_POINTS = 90;

const counts = z.record(z.string(), z.int()).describe("By stage; one with none is left out.");

export const throughputView = z.object({
  step_seconds: z.int(),
  points: z
    .array(z.object({ at: z.iso.datetime(), done: counts, failed: counts }))
    .describe("Oldest first, with no gaps."),
});
type Throughput = z.infer<typeof throughputView>;

export async function readThroughput(tx: Tx, minutes: number): Promise<Throughput> {
  const step_seconds = Math.ceil((minutes * 60) / MAX_POINTS / SLOT_SECONDS) * SLOT_SECONDS;
  const stepMs = step_seconds * 1000;
  const length = Math.ceil((minutes * 60) / step_seconds);
  const firstMs = (Math.floor(Date.now() / stepMs) - length + 1) * stepMs;
  const start = new Date(firstMs).toISOString();
  const pointOfSlot = sql<number>`floor(extract(epoch from ${throughput.slot} - ${start}) / ${step_seconds})`.as(
    "point",
  );
  const rows = await tx
    .select({
      point: pointOfSlot,
      kind: throughput.kind,
      done: total(throughput.done),
      failed: total(throughput.failed),
    })
    .from(throughput)
    .where(gte(throughput.slot, start))
    .groupBy(pointOfSlot, throughput.kind);
  const points = Array.from({ length }, (_, point) => {
    const of = (outcome: "done" | "failed"): Record<string, number> =>
      Object.fromEntries(
        rows.filter((row) => row.point === point && row[outcome] > 0).map((row) => [row.kind, row[outcome]]),
      );
    return { at: new Date(firstMs + point * stepMs).toISOString(), done: of("done"), failed: of("failed") };
  });
  return { step_seconds, points };
}

/** Steps a minute, by stage, over the slot under way and the minute before it. */
export async function readRates(tx: Tx): Promise<Map<string, { done: number; failed: number }>> {
  const slotMs = SLOT_SECONDS * 1000;
  const spanMs = 60_000 + (Date.now() % slotMs);
  const perMinute = (amount: Column): SQL<number> => sql`round(sum(${amount}) / ${spanMs / 60_000}::numeric, 1)`;
  const rows = await tx
    .select({ kind: throughput.kind, done: perMinute(throughput.done), failed: perMinute(throughput.failed) })
    .from(throughput)
    .where(gt(throughput.slot, new Date(Date.now() - spanMs - slotMs / 2).toISOString()))
    .groupBy(throughput.kind);
  return new Map(rows.map((row) => [row.kind, row]));
}
