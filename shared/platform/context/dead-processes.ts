import { inArray, lt } from "drizzle-orm";
import { processes } from "../db/schema/steps.ts";
import { ago } from "../db/sql.ts";
import type { Context } from "./context.ts";

const MISSED_LEASES = 2;

export async function forgetDeadProcesses({ db, config }: Context): Promise<void> {
  await db.system((tx) => {
    const dead = tx
      .select({ id: processes.id })
      .from(processes)
      .where(lt(processes.seen_at, ago(MISSED_LEASES * config.services.leaseMs)))
      .for("update", { skipLocked: true });
    return tx.delete(processes).where(inArray(processes.id, dead));
  });
}
