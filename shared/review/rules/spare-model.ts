import { and, eq, isNull } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { recordAudit } from "../../platform/audit.ts";
import { items } from "../../platform/db/schema/items.ts";
import type { RuleRow } from "../../platform/db/schema/rules.ts";
import { valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { emitEvents } from "../../record/events/emit.ts";
import { actorOf, applyRules, causeOf, findHits } from "./apply-rules.ts";
import { readEnabledRules } from "./rules.ts";

export async function hasRulesThatSpareModel(tx: Tx): Promise<boolean> {
  return (await readEnabledRules(tx)).some(sparesModel);
}

function sparesModel({ actions }: RuleRow): boolean {
  return actions.decision === "reject" || actions.skip_model === true;
}

/**
 * Applies the rules to the items of a source that has just got its rule-based result. True if none of them needs a
 * model any more: a rule has rejected it, now or at an earlier capture, or says to skip the model.
 */
export async function rulesSpareModel(tx: Tx, config: Config, sourceId: string): Promise<boolean> {
  const isOfSource = and(eq(items.latest_source_id, sourceId), isNull(items.deleted_at), isNull(items.released_at));
  const ids = await valuesOf(tx.select({ id: items.id }).from(items).where(isOfSource));
  await applyRules(tx, config, ids);
  const rejected = await valuesOf(
    tx
      .select({ id: items.id })
      .from(items)
      .where(and(isOfSource, eq(items.status, "rejected"))),
  );
  const needing = new Set(ids);
  for (const rule of (await readEnabledRules(tx)).filter(sparesModel)) {
    for (const id of await findHits(tx, rule.conditions, [...needing])) {
      if (rejected.includes(id)) needing.delete(id);
      else if (rule.actions.skip_model) {
        needing.delete(id);
        await emitEvents(tx, [{ type: "item.model_skipped", itemId: id, data: causeOf(rule) }]);
        await recordAudit(tx, actorOf(rule), [{ action: "item.model_skipped", subjectId: id, details: causeOf(rule) }]);
      }
    }
  }
  return ids.length > 0 && needing.size === 0;
}
