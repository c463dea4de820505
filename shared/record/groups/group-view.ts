import type { SQL } from "drizzle-orm";
import { and, eq, isNotNull, isNull, lt, ne, not } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { z } from "zod";
import { items } from "../../platform/db/schema/items.ts";
import { fingerprints } from "../../platform/db/schema/similarity.ts";
import { anyOf, columnOfRow, countOf, hasRowByIndex, scalar, subquery } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";

export const groupView = z.object({
  others: z.int().describe("How many other items have nearly the same text."),
  copies: z.int().describe("How many of those say the same, and have the same status."),
});
type GroupView = z.infer<typeof groupView>;

const own = alias(fingerprints, "own");

/** On `fingerprints`, within a query on `own`. */
const IS_OTHER_MEMBER = and(eq(fingerprints.group_id, own.group_id), ne(fingerprints.item_id, own.item_id));

/** By item. One that has no other item in its group is left out. */
export async function viewGroups(tx: Tx, itemIds: string[]): Promise<Map<string, GroupView>> {
  if (itemIds.length === 0) return new Map();
  const member = alias(items, "member");
  const status = scalar(
    tx
      .select({ status: member.status })
      .from(member)
      .where(and(eq(member.id, fingerprints.item_id), isNull(member.deleted_at))),
  );
  const isCopy = and(eq(fingerprints.copy_id, own.copy_id), eq(status, columnOfRow(items.status, own.item_id)));
  const rows = await tx
    .select({
      item_id: own.item_id,
      others: countOf(fingerprints, IS_OTHER_MEMBER, isNotNull(status)),
      copies: countOf(fingerprints, IS_OTHER_MEMBER, isCopy),
    })
    .from(own)
    .where(and(anyOf(own.item_id, itemIds), isNotNull(own.group_id)));
  return new Map(rows.filter(({ others }) => others > 0).map(({ item_id, ...group }) => [item_id, group]));
}

/** On `items`: an earlier copy with the same status meets the condition too. One with an update is never folded. */
export function hasEarlierCopy(condition: SQL | undefined): SQL {
  const folded = alias(items, "folded");
  const status = scalar(subquery.select({ status: folded.status }).from(folded).where(eq(folded.id, own.item_id)));
  const earlier = hasRowByIndex(
    fingerprints,
    eq(fingerprints.group_id, own.group_id),
    eq(fingerprints.copy_id, own.copy_id),
    lt(fingerprints.item_id, own.item_id),
    // In here, `items` is the copy.
    hasRowByIndex(items, eq(items.id, fingerprints.item_id), eq(items.status, status), condition),
  );
  return hasRowByIndex(own, eq(own.item_id, items.id), not(items.has_update), earlier);
}
