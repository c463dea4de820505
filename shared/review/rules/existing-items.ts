import { and, desc, isNull } from "drizzle-orm";
import { z } from "zod";
import type { Context } from "../../platform/context/context.ts";
import type { RuleActions, RuleConditions } from "../../platform/db/json/rule.ts";
import type { Page, PageRequest } from "../../platform/db/page.ts";
import { readPage } from "../../platform/db/page.ts";
import { items } from "../../platform/db/schema/items.ts";
import { anyOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { itemView, viewItems } from "../../record/items/item-view.ts";
import { matchesFilter } from "../../record/items/list-items.ts";
import { findMatches } from "../../record/search/find-matches.ts";
import { readQuery } from "../../record/search/languages.ts";
import type { RuleEffects } from "./apply-rules.ts";
import { applyRule, canDecide } from "./apply-rules.ts";
import { auditRule, getRule } from "./rules.ts";

// A rule and the items that were there before it.

const BATCH = 100;
/** A preview counts no further. */
const MOST_COUNTED = 2000;

export const rulePreview = z.object({
  data: z.array(itemView.extend({ would_decide: z.boolean() })).describe("The first that it hits."),
  matched: z.int(),
  decided: z.int().describe("How many of them it would approve or reject."),
  more: z.boolean().describe("It stopped counting before the end."),
});
export type RulePreview = z.infer<typeof rulePreview>;

/** The ids of the next items that meet the conditions. Those whose bytes are gone are still among them. */
async function nextHits(tx: Tx, { q, ...filter }: RuleConditions, page: PageRequest): Promise<Page<string>> {
  if (q !== undefined) {
    const found = await findMatches(tx, await readQuery(tx, q), filter, page);
    return { ...found, data: found.data.map((match) => match.item_id) };
  }
  const where = matchesFilter(filter, page.cursor);
  const found = await readPage(tx.select({ id: items.id }).from(items), items.id, page, { where });
  return { ...found, data: found.data.map(({ id }) => id) };
}

export async function previewRule(
  tx: Tx,
  when: RuleConditions,
  actions: RuleActions,
  limit: number,
): Promise<RulePreview> {
  const { data: ids, next_cursor } = await nextHits(tx, when, { limit: MOST_COUNTED });
  const hits = await tx
    .select()
    .from(items)
    .where(and(anyOf(items.id, ids), isNull(items.released_at)))
    .orderBy(desc(items.id));
  const shown = await viewItems(tx, hits.slice(0, limit));
  return {
    data: shown.map((item) => ({ ...item, would_decide: canDecide(item, actions) })),
    matched: hits.length,
    decided: hits.filter((item) => canDecide(item, actions)).length,
    more: next_cursor !== null,
  };
}

/** Works in short transactions, so that nobody waits long for an item. If it is cut off, it can be asked for again. */
export async function applyToExisting(
  { db, config }: Context,
  tenantId: string,
  actor: string,
  id: string,
): Promise<RuleEffects> {
  const rule = await db.tenant(tenantId, async (tx) => {
    const found = await getRule(tx, id);
    await auditRule(tx, actor, "rule.applied", found);
    return found;
  });
  // All are found first, because a new tag changes an item's place among the matches.
  const ids: string[] = [];
  for (let cursor: string | undefined | null; cursor !== null; ) {
    const page: PageRequest = { limit: MOST_COUNTED, cursor };
    const found = await db.tenant(tenantId, (tx) => nextHits(tx, rule.conditions, page), { snapshot: true });
    ids.push(...found.data);
    cursor = found.next_cursor;
  }
  const effects = { matched: 0, decided: 0, tagged: 0 };
  for (let at = 0; at < ids.length; at += BATCH) {
    const done = await db.tenant(tenantId, (tx) => applyRule(tx, config, rule, ids.slice(at, at + BATCH)));
    for (const key of ["matched", "decided", "tagged"] as const) effects[key] += done[key];
  }
  return effects;
}
