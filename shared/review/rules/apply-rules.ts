import { and, eq, isNull } from "drizzle-orm";
import { z } from "zod";
import type { Config } from "../../base/config/config.ts";
import { recordAudit } from "../../platform/audit.ts";
import type { RuleActions, RuleConditions } from "../../platform/db/json/rule.ts";
import { observations } from "../../platform/db/schema/entities.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import { items } from "../../platform/db/schema/items.ts";
import type { RuleRow } from "../../platform/db/schema/rules.ts";
import { steps } from "../../platform/db/schema/steps.ts";
import { anyOf, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { emitEvents } from "../../record/events/emit.ts";
import { matchesFilter } from "../../record/items/list-items.ts";
import { addObservation } from "../../record/pipeline/add-observation.ts";
import { reviewItem } from "../../record/pipeline/review.ts";
import { readQuery } from "../../record/search/languages.ts";
import { matchCandidates } from "../../record/search/rank.ts";
import { approveIfAsked } from "../approve-unseen.ts";
import { readEnabledRules } from "./rules.ts";

export const ruleEffects = z.object({
  matched: z.int(),
  decided: z.int().describe("Those on which nobody had decided."),
  tagged: z.int(),
});
export type RuleEffects = z.infer<typeof ruleEffects>;

/** Those of the items that a search with the rule's conditions would find. */
export async function findHits(tx: Tx, { q, ...filter }: RuleConditions, itemIds: string[]): Promise<string[]> {
  const passing = await valuesOf(
    tx
      .select({ id: items.id })
      .from(items)
      .where(and(anyOf(items.id, itemIds), matchesFilter(filter), isNull(items.released_at)))
      .orderBy(items.id),
  );
  if (q === undefined || passing.length === 0) return passing;
  const clauses = await readQuery(tx, q);
  if (clauses.length === 0) return [];
  // Until its text is indexed, an item seems to lack every word.
  const isIndexing = and(anyOf(steps.subject_id, passing), eq(steps.kind, "index"));
  const unread = clauses.some(({ excluded }) => excluded)
    ? await valuesOf(tx.select({ id: steps.subject_id }).from(steps).where(isIndexing))
    : [];
  const candidates = passing.flatMap((item_id) => (unread.includes(item_id) ? [] : { item_id }));
  return candidates.length === 0 ? [] : (await matchCandidates(tx, clauses, candidates)).map((match) => match.item_id);
}

/** A rule decides once, on a finished item. It never overrides a person, who may have reopened the item. */
export function canDecide(
  item: Pick<ItemRow, "status" | "stage" | "reviewed_at" | "has_update">,
  { decision }: RuleActions,
): boolean {
  const isUndecided = item.status === "pending" && item.stage === "ready" && item.reviewed_at === null;
  return decision !== undefined && isUndecided && !(decision === "approve" && item.has_update);
}

/** Does what the rule says to those of the items that it hits. Doing it again changes nothing. */
export async function applyRule(tx: Tx, config: Config, rule: RuleRow, itemIds: string[]): Promise<RuleEffects> {
  const locked = await tx.select().from(items).where(anyOf(items.id, itemIds)).orderBy(items.id).for("no key update");
  const hits = new Set(await findHits(tx, rule.conditions, itemIds));
  const { decision, tags = [] } = rule.actions;
  const effects = { matched: hits.size, decided: 0, tagged: 0 };
  for (const item of locked.filter(({ id }) => hits.has(id))) {
    if (await addTags(tx, rule, item, tags)) effects.tagged++;
    if (decision === undefined || !canDecide(item, rule.actions)) continue;
    await reviewItem(tx, config, actorOf(rule), item.id, { decision, cause: causeOf(rule) });
    effects.decided++;
  }
  return effects;
}

/** What follows an item's becoming ready. The oldest rule acts first, so later ones see its tags and its decision. */
export async function applyRules(tx: Tx, config: Config, itemIds: string[]): Promise<void> {
  const locked = await tx.select().from(items).where(anyOf(items.id, itemIds)).orderBy(items.id).for("no key update");
  for (const item of locked) await approveIfAsked(tx, config, item);
  const ready = locked.filter(({ stage }) => stage === "ready").map(({ id }) => id);
  for (const rule of ready.length > 0 ? await readEnabledRules(tx) : []) await applyRule(tx, config, rule, ready);
}

/** They are structured input, which a reviewer's correction outranks. */
async function addTags(tx: Tx, rule: RuleRow, item: ItemRow, tags: string[]): Promise<boolean> {
  const lacking = (known: unknown[]): string[] =>
    tags.filter((tag) => !known.flat().some((each) => String(each).toLowerCase() === tag.toLowerCase()));
  if (lacking([item.fields.tags ?? []]).length === 0) return false;
  // A tag that was given before and is not shown has been removed by a reviewer.
  const earlier = await tx
    .select({ properties: observations.properties })
    .from(observations)
    .where(and(eq(observations.entity_id, item.id), eq(observations.origin, "structured")));
  const added = lacking([item.fields, ...earlier.map(({ properties }) => properties)].map((each) => each.tags ?? []));
  if (added.length === 0) return false;
  const actor = actorOf(rule);
  await addObservation(
    tx,
    { origin: "structured", entity_id: item.id, properties: { tags: added }, actor },
    "silently",
  );
  await emitEvents(tx, [{ type: "item.tagged", itemId: item.id, data: { status: item.status, ...causeOf(rule) } }]);
  await recordAudit(tx, actor, [{ action: "item.tagged", subjectId: item.id, details: causeOf(rule) }]);
  return true;
}

export function actorOf({ name }: RuleRow): string {
  return `rule:${name}`;
}

export function causeOf({ id, name }: RuleRow): { rule_id: string; rule: string } {
  return { rule_id: id, rule: name };
}
