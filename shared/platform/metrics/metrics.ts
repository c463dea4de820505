import { type Context, perContext } from "../context/context.ts";
import { insertRows } from "../db/bulk.ts";
import { NIL_ID } from "../db/ids.ts";
import { metric_totals, throughput } from "../db/schema/metrics.ts";
import type { StepRow } from "../db/schema/steps.ts";
import { excluded, plus } from "../db/sql.ts";
import { BUCKETS, type COUNTERS, type HISTOGRAMS } from "./catalogue.ts";

export type Labels = Record<string, string>;

export type Total = typeof metric_totals.$inferSelect;
type Slot = typeof throughput.$inferSelect;

export const SLOT_SECONDS = 10;
const SAVE_AFTER_MS = 2000;

/** Counts in memory, and adds to the totals in Postgres soon after. A process that counts nothing writes nothing. */
class Metrics {
  readonly #context: Context;
  #totals = new Map<string, Total>();
  #slots = new Map<string, Slot>();
  #timer: NodeJS.Timeout | undefined;
  #saving = Promise.resolve();
  #closed = false;

  constructor(context: Context) {
    this.#context = context;
    context.onClose(() => {
      this.#closed = true;
      return this.save();
    });
  }

  count(name: keyof typeof COUNTERS, labels: Labels = {}, amount = 1): void {
    this.#add({ name, labels, amount });
  }

  /** Each bucket is stored on its own; they are summed up when they are read. */
  observe(name: keyof typeof HISTOGRAMS, seconds: number, labels: Labels = {}): void {
    const le = String(BUCKETS.find((bound) => seconds <= bound) ?? "+Inf");
    this.#add({ name: `${name}_bucket`, labels: { ...labels, le }, amount: 1 });
    this.#add({ name: `${name}_sum`, labels, amount: seconds });
  }

  async time<T>(name: keyof typeof HISTOGRAMS, work: Promise<T>): Promise<T> {
    const started = performance.now();
    const result = await work;
    this.observe(name, (performance.now() - started) / 1000);
    return result;
  }

  stepEnded({ kind, tenant_id, due_at }: StepRow, outcome: string, startedAt: number): void {
    const now = Date.now();
    this.count("larder_steps_total", { stage: kind, outcome });
    this.observe("larder_step_duration_seconds", Math.max(0, now - startedAt) / 1000, { stage: kind });
    this.observe("larder_step_wait_seconds", Math.max(0, startedAt - Date.parse(due_at)) / 1000, { stage: kind });
    if (tenant_id === NIL_ID || (outcome !== "done" && outcome !== "failed")) return;
    const slot = new Date(now - (now % (SLOT_SECONDS * 1000))).toISOString();
    const key = `${tenant_id} ${slot} ${kind}`;
    const ended = this.#slots.get(key) ?? { tenant_id, slot, kind, done: 0, failed: 0 };
    ended[outcome]++;
    this.#slots.set(key, ended);
  }

  save(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#saving = this.#saving.then(() => this.#write());
    return this.#saving;
  }

  #add(total: Total): void {
    const key = `${total.name} ${Object.values(total.labels)}`;
    const known = this.#totals.get(key);
    if (known) known.amount += total.amount;
    else this.#totals.set(key, total);
    if (!this.#closed) this.#timer ??= setTimeout(() => this.save(), SAVE_AFTER_MS).unref();
  }

  async #write(): Promise<void> {
    // In one order, so that two processes cannot deadlock.
    const sorted = <T>(rows: Map<string, T>): T[] =>
      [...rows].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, row]) => row);
    const [totals, slots] = [sorted(this.#totals), sorted(this.#slots)];
    if (totals.length === 0) return;
    this.#totals = new Map();
    this.#slots = new Map();
    try {
      await this.#context.db.system(
        async (tx) => {
          await insertRows(tx, metric_totals, totals).onConflictDoUpdate({
            target: [metric_totals.name, metric_totals.labels],
            set: { amount: plus(metric_totals.amount, excluded(metric_totals.amount)) },
          });
          await insertRows(tx, throughput, slots).onConflictDoUpdate({
            target: [throughput.tenant_id, throughput.slot, throughput.kind],
            set: {
              done: plus(throughput.done, excluded(throughput.done)),
              failed: plus(throughput.failed, excluded(throughput.failed)),
            },
          });
        },
        { lossy: true },
      );
    } catch (error) {
      this.#context.log.debug({ err: error }, "could not save metrics yet");
      for (const total of totals) this.#add(total);
    }
  }
}

export const metricsOf = perContext((context) => new Metrics(context));
