import { eq, gt, isNotNull } from "drizzle-orm";
import type { Database } from "../../platform/db/database.ts";
import { items } from "../../platform/db/schema/items.ts";
import { tenants } from "../../platform/db/schema/tenants.ts";
import { valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";
import { groupIndexedItems } from "../groups/group-items.ts";
import { indexItems } from "./entries.ts";

// After an upgrade, older entries gain what the new version indexes. They stay in place, so search works meanwhile.

const BATCH = 100;

/** Starts or resumes the work for each tenant that a migration has marked. */
export async function requestReindexing(db: Database): Promise<void> {
  const marked = await db.system((tx) =>
    valuesOf(tx.select({ id: tenants.id }).from(tenants).where(isNotNull(tenants.reindex_after))),
  );
  for (const id of marked) await db.tenant(id, recordTurn);
}

/** One turn: the tenant's next items, oldest first. It records the next turn. */
export async function reindexNext(tx: Tx): Promise<void> {
  const isOwn = eq(tenants.id, tx.tenantId);
  const [after] = await valuesOf(tx.select({ after: tenants.reindex_after }).from(tenants).where(isOwn));
  if (!after) return;
  const ids = await valuesOf(
    tx
      .select({ id: items.id })
      .from(items)
      .where(gt(items.id, after))
      .orderBy(items.id)
      .limit(BATCH)
      .for("no key update"),
  );
  await indexItems(tx, ids);
  await groupIndexedItems(tx, ids);
  const last = ids[BATCH - 1] ?? null;
  await tx.update(tenants).set({ reindex_after: last }).where(isOwn);
  if (last) await recordTurn(tx);
}

function recordTurn(tx: Tx): Promise<void> {
  return recordSteps(tx, [{ kind: "index", subjectId: tx.tenantId, priority: PRIORITY.backfill }]);
}
