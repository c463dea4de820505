import { isDeepStrictEqual } from "node:util";
import { and, eq, gt, isNotNull, isNull, or } from "drizzle-orm";
import type { Context } from "../../platform/context/context.ts";
import { NIL_ID } from "../../platform/db/ids.ts";
import { observations } from "../../platform/db/schema/entities.ts";
import { items } from "../../platform/db/schema/items.ts";
import { anyOf, scalar } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { getEntityType } from "../../record/entities/registry.ts";
import { snapshotOf } from "../../record/entities/snapshot.ts";
import type { Problem } from "./problem.ts";

/** A snapshot is a pure function of its observations, so each interpreted item's fields can be worked out again. */
export async function* checkSnapshots({ db }: Context, tenantId: string): AsyncGenerator<Problem[]> {
  for (let after: string | undefined = NIL_ID; after !== undefined; ) {
    const from: string = after;
    const page = await db.tenant(tenantId, (tx) => checkPage(tx, from), { snapshot: true });
    after = page.last;
    yield page.wrong.map((item_id) => ({
      code: "SNAPSHOT_WRONG",
      message: "The item's fields are not what its observations give. Reinterpret it.",
      tenant_id: tenantId,
      item_id,
    }));
  }
}

async function checkPage(tx: Tx, after: string): Promise<{ last: string | undefined; wrong: string[] }> {
  const page = await tx
    .select({ id: items.id, fields: items.fields })
    .from(items)
    .where(and(gt(items.id, after), isNotNull(items.run_id)))
    .orderBy(items.id)
    .limit(500);
  const ids = page.map(({ id }) => id);
  const shownRunId = scalar(tx.select({ id: items.run_id }).from(items).where(eq(items.id, observations.entity_id)));
  const { id, entity_id, origin, priority, operation, properties, withdraws_id, run_id } = observations;
  const counted = await tx
    .select({ id, entity_id, origin, priority, operation, properties, withdraws_id })
    .from(observations)
    .where(and(anyOf(entity_id, ids), or(isNull(run_id), eq(run_id, shownRunId))));
  const byItem = new Map(ids.map((each): [string, typeof counted] => [each, []]));
  for (const observation of counted) byItem.get(observation.entity_id)?.push(observation);
  const type = await getEntityType(tx, "document");
  const wrong = page.filter((item) => {
    const { fields } = snapshotOf(type, byItem.get(item.id) ?? []);
    return !isDeepStrictEqual(JSON.parse(JSON.stringify(fields)), item.fields);
  });
  return { last: ids.at(-1), wrong: wrong.map((item) => item.id) };
}
