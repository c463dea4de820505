import { hostname } from "node:os";
import type { Database } from "../db/database.ts";
import { newId } from "../db/ids.ts";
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
  #announced = false;

  constructor(db: Database, name: string, spoolId: string, leaseMs: number) {
    this.#db = db;
    this.#name = name;
    this.#spoolId = spoolId;
    this.#leaseMs = leaseMs;
  }

  async announce(): Promise<void> {
    this.id = await this.#db.system(async (tx) => {
      const queues = [...this.queues];
      await noteAbsence(tx, this.#announced ? this.#leaseMs : 0);
      await tx.insert(
        "spools",
        [{ id: this.#spoolId, host: hostname() }],
        "on conflict (id) do update set seen_at = now(), host = excluded.host",
      );
      if (await tx.run("update processes set seen_at = now(), queues = $2 where id = $1", [this.id, queues])) {
        return this.id;
      }
      const id = newId();
      await tx.insert("processes", [
        { id, name: this.#name, host: hostname(), pid: process.pid, spool_id: this.#spoolId, queues },
      ]);
      return id;
    });
    this.#announced = true;
  }

  async leave(): Promise<void> {
    await this.#db.system((tx) => tx.run("delete from processes where id = $1", [this.id]));
  }
}
