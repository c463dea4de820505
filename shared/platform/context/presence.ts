import { hostname } from "node:os";
import { eq } from "drizzle-orm";
import type { Reason } from "../../base/errors/larder-error.ts";
import type { Database } from "../db/database.ts";
import { newId } from "../db/ids.ts";
import { processes, spools } from "../db/schema/steps.ts";
import { changed, NOW } from "../db/sql.ts";
import { noteAbsence } from "./absences.ts";

/** This process's row in `processes`: it shows operators who works each queue, and protects the files it is spooling. */
export class Presence {
  /** Changes if the reconciler gave this process up for dead, which disowns its unrecorded spool files. */
  id = newId();
  readonly queues = new Set<string>();
  readonly #db: Database;
  readonly #name: string;
  readonly #spoolId: string;
  readonly #leaseMs: number;
  readonly #queueErrors = new Map<string, Reason>();
  #announced = false;

  constructor(db: Database, name: string, spoolId: string, leaseMs: number) {
    this.#db = db;
    this.#name = name;
    this.#spoolId = spoolId;
    this.#leaseMs = leaseMs;
  }

  async announce(): Promise<void> {
    this.id = await this.#db.system(async (tx) => {
      const state = {
        queues: [...this.queues],
        queue_errors: Object.fromEntries(this.#queueErrors),
        lease_ms: this.#leaseMs,
      };
      await noteAbsence(tx, this.#announced ? this.#leaseMs : 0);
      await tx
        .insert(spools)
        .values({ id: this.#spoolId, host: hostname() })
        .onConflictDoUpdate({ target: spools.id, set: { seen_at: NOW, host: hostname() } });
      if (
        await changed(
          tx
            .update(processes)
            .set({ seen_at: NOW, ...state })
            .where(eq(processes.id, this.id)),
        )
      ) {
        return this.id;
      }
      const id = newId();
      await tx
        .insert(processes)
        .values({ id, name: this.#name, host: hostname(), pid: process.pid, spool_id: this.#spoolId, ...state });
      return id;
    });
    this.#announced = true;
  }

  /** Says why this process gets no jobs from a queue, or with null that it does again. */
  reportQueue(queue: string, reason: Reason | null): void {
    if (this.#queueErrors.get(queue)?.message === reason?.message) return;
    if (reason) this.#queueErrors.set(queue, reason);
    else this.#queueErrors.delete(queue);
    // In turn, so that the last report stands. If one fails, the next heartbeat carries it.
    this.#reporting = this.#reporting.then(() => this.#saveQueueErrors()).catch(() => {});
  }

  /** The queue has answered again. That does not show that it delivers, so a stall stands. */
  clearQueueFailure(queue: string): void {
    if (this.#queueErrors.get(queue)?.code !== "QUEUE_STALLED") this.reportQueue(queue, null);
  }

  #reporting: Promise<unknown> = Promise.resolve();

  #saveQueueErrors(): Promise<unknown> {
    const queue_errors = Object.fromEntries(this.#queueErrors);
    return this.#db.system((tx) => tx.update(processes).set({ queue_errors }).where(eq(processes.id, this.id)), {
      lossy: true,
    });
  }

  async leave(): Promise<void> {
    await this.#db.system((tx) => tx.delete(processes).where(eq(processes.id, this.id)));
  }
}
