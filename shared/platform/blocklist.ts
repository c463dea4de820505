import { GiveUp } from "../base/errors/step-errors.ts";
import type { Tx } from "./db/transaction.ts";

export const TAKEDOWN_LOCK = "takedown";

/**
 * Which of these content and URL hashes are blocked. A takedown takes the same lock exclusively, so it either sees what
 * this transaction goes on to write, or is seen by it. Call it before locking any blob, source or item.
 */
export async function findBlocked(tx: Tx, hashes: string[]): Promise<Set<string>> {
  await tx.lock(TAKEDOWN_LOCK, "shared");
  return new Set(await tx.ids("select hash as id from blocks where hash = any($1)", [hashes]));
}

export function takenDown(): GiveUp {
  return new GiveUp("TAKEN_DOWN", "This was taken down. It stays blocked until an operator lifts the block.", {
    status: 410,
  });
}
