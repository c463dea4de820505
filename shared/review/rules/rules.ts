import { eq } from "drizzle-orm";
import { z } from "zod";
import { LarderError, notFound } from "../../base/errors/larder-error.ts";
import { recordAudit } from "../../platform/audit.ts";
import { updateRows } from "../../platform/db/bulk.ts";
import { newId } from "../../platform/db/ids.ts";
import type { RuleConditions } from "../../platform/db/json/rule.ts";
import { ruleActions, ruleConditions } from "../../platform/db/json/rule.ts";
import type { Page, PageRequest } from "../../platform/db/page.ts";
import { readPage } from "../../platform/db/page.ts";
import { feeds } from "../../platform/db/schema/feeds.ts";
import type { RuleRow } from "../../platform/db/schema/rules.ts";
import { rules } from "../../platform/db/schema/rules.ts";
import { one } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { parseQuery } from "../../record/search/query.ts";

const MOST_RULES = 200;

const name = z.string().trim().min(1).max(200);
export const ruleRequest = z.strictObject({
  name,
  when: ruleConditions.describe("An item must meet all of these. With none, every item does."),
  then: ruleActions,
  enabled: z.boolean().optional(),
});
type RuleRequest = z.infer<typeof ruleRequest>;

export const ruleView = ruleRequest.extend({ id: z.uuid(), enabled: z.boolean(), created_at: z.iso.datetime() });
export type RuleView = z.infer<typeof ruleView>;

export function viewRule({ id, name, conditions, actions, enabled, created_at }: RuleRow): RuleView {
  return { id, name, when: conditions, then: actions, enabled, created_at };
}

export async function getRule(tx: Tx, id: string): Promise<RuleRow> {
  const [rule] = await tx.select().from(rules).where(eq(rules.id, id));
  if (!rule) throw notFound("rule", id);
  return rule;
}

/** Oldest first, which is the order in which they act. */
export async function listRules(tx: Tx, request: PageRequest): Promise<Page<RuleView>> {
  const page = await readPage(tx.select().from(rules), rules.id, request, { ascending: true });
  return { ...page, data: page.data.map(viewRule) };
}

export function readEnabledRules(tx: Tx): Promise<RuleRow[]> {
  return tx.select().from(rules).where(eq(rules.enabled, true)).orderBy(rules.id);
}

export async function createRule(tx: Tx, actor: string, { name, when, then, enabled }: RuleRequest): Promise<RuleView> {
  await checkConditions(tx, when);
  if ((await tx.$count(rules)) >= MOST_RULES)
    throw new LarderError("LIMIT_EXCEEDED", `A tenant has ${MOST_RULES} rules at most. Join some with OR.`);
  const rule = await one(
    tx.insert(rules).values({ id: newId(), name, conditions: when, actions: then, enabled }).returning(),
  );
  await auditRule(tx, actor, "rule.created", rule);
  return viewRule(rule);
}

export async function changeRule(tx: Tx, actor: string, id: string, change: Partial<RuleRequest>): Promise<RuleView> {
  await getRule(tx, id);
  if (change.when) await checkConditions(tx, change.when);
  const columns = { id, name: change.name, conditions: change.when, actions: change.then, enabled: change.enabled };
  await updateRows(tx, rules, [columns]);
  const rule = await getRule(tx, id);
  await auditRule(tx, actor, "rule.changed", rule);
  return viewRule(rule);
}

/** What it has done stays done. */
export async function deleteRule(tx: Tx, actor: string, id: string): Promise<void> {
  await auditRule(tx, actor, "rule.deleted", await getRule(tx, id));
  await tx.delete(rules).where(eq(rules.id, id));
}

export function auditRule(
  tx: Tx,
  actor: string,
  action: string,
  { id, name, actions, enabled }: RuleRow,
): Promise<void> {
  return recordAudit(tx, actor, [{ action, subjectId: id, details: { rule: name, then: actions, enabled } }]);
}

/** Refuses a rule that could never match. */
async function checkConditions(tx: Tx, { q, feed_id }: RuleConditions): Promise<void> {
  if (q !== undefined && parseQuery(q).length === 0)
    throw new LarderError("INVALID_REQUEST", "when.q holds no word to search for.", { status: 400 });
  if (feed_id !== undefined && (await tx.$count(feeds, eq(feeds.id, feed_id))) === 0) throw notFound("feed", feed_id);
}
