import { GiveUp } from "../base/errors/step-errors.ts";
import { blocklist } from "./db/schema/blocklist.ts";
import { anyOf, valuesOf } from "./db/sql.ts";
import type { Tx } from "./db/transaction.ts";

export const TAKEDOWN_LOCK = "takedown";

/**
 * Which of these content and URL hashes are blocked. A takedown takes the same lock exclusively, so it either sees what
 * this transaction goes on to write, or is seen by it. Call it before locking any blob, source or item.
 */
export async function findBlocked(tx: Tx, hashes: string[]): Promise<Set<string>> {
  await tx.lock(TAKEDOWN_LOCK, "shared");
  return new Set(
    await valuesOf(tx.select({ hash: blocklist.hash }).from(blocklist).where(anyOf(blocklist.hash, hashes))),
  );
}

export function takenDown(): GiveUp {
  return new GiveUp("TAKEN_DOWN", "This was taken down. It stays blocked until an operator lifts the block.", {
    status: 410,
  });
}
