import { isDeepStrictEqual } from "node:util";
import type { Context } from "../../platform/context/context.ts";
import { NIL_ID } from "../../platform/db/ids.ts";
import type { ObservationRow } from "../../platform/db/schema/entities.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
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
  const items = await tx.rows<Pick<ItemRow, "id" | "fields"> & { observations: ObservationRow[] }>(
    `select id, fields, (select coalesce(json_agg(o), '[]') from (
         select id, entity_id, origin, priority, operation, properties, withdraws_id from observations
         where entity_id = i.id and (run_id is null or run_id = i.run_id)) o) as observations
     from items i where id > $1 and run_id is not null order by id limit 500`,
    [after],
  );
  const type = await getEntityType(tx, "document");
  const wrong = items.filter(({ fields, observations }) => {
    return !isDeepStrictEqual(JSON.parse(JSON.stringify(snapshotOf(type, observations).fields)), fields);
  });
  return { last: items.at(-1)?.id, wrong: wrong.map(({ id }) => id) };
}
