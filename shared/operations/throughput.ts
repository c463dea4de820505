import { z } from "zod";
import type { Tx } from "../platform/db/transaction.ts";
import { SLOT_SECONDS } from "../platform/metrics/metrics.ts";

export const MAX_MINUTES = 24 * 60;
const MAX_POINTS = 90;

const counts = z.record(z.string(), z.int()).describe("By stage; one with none is left out.");

export const throughputView = z.object({
  step_seconds: z.int(),
  points: z
    .array(z.object({ at: z.iso.datetime(), done: counts, failed: counts }))
    .describe("Oldest first, with no gaps."),
});
type Throughput = z.infer<typeof throughputView>;

interface Ended {
  kind: string;
  done: number;
  failed: number;
}

export async function readThroughput(tx: Tx, minutes: number): Promise<Throughput> {
  const step_seconds = Math.ceil((minutes * 60) / MAX_POINTS / SLOT_SECONDS) * SLOT_SECONDS;
  const stepMs = step_seconds * 1000;
  const length = Math.ceil((minutes * 60) / step_seconds);
  const firstMs = (Math.floor(Date.now() / stepMs) - length + 1) * stepMs;
  const rows = await tx.rows<Ended & { point: number }>(
    `select floor(extract(epoch from slot - $1) / $2) as point, kind, sum(done) as done, sum(failed) as failed
     from throughput where slot >= $1 group by 1, 2`,
    [new Date(firstMs), step_seconds],
  );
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
export async function readRates(tx: Tx): Promise<Map<string, Ended>> {
  const slotMs = SLOT_SECONDS * 1000;
  const spanMs = 60_000 + (Date.now() % slotMs);
  const rows = await tx.rows<Ended>(
    "select kind, round(sum(done) / $2::numeric, 1) as done, round(sum(failed) / $2::numeric, 1) as failed from throughput where slot > $1 group by 1",
    [new Date(Date.now() - spanMs - slotMs / 2), spanMs / 60_000],
  );
  return new Map(rows.map((row) => [row.kind, row]));
}

export async function trimThroughput(tx: Tx): Promise<void> {
  await tx.run(`delete from throughput where slot < now() - interval '${MAX_MINUTES} minutes'`);
}
