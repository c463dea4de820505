import { and, eq } from "drizzle-orm";
import { Postpone } from "../../shared/base/errors/step-errors.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { steps } from "../../shared/platform/db/schema/steps.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import type { Stage } from "../../shared/platform/queue/definition.ts";
import type { Step } from "../../shared/platform/queue/step.ts";
import { asTenantOf, finishStep, finishSteps } from "../../shared/platform/queue/step.ts";
import type { RunResult } from "../../shared/record/pipeline/end-runs.ts";
import { completeRuns } from "../../shared/record/pipeline/end-runs.ts";
import { applyRules } from "../../shared/review/rules/apply-rules.ts";
import { hasRulesThatSpareModel, rulesSpareModel } from "../../shared/review/rules/spare-model.ts";

const INDEX_WAIT_MS = 500;

export function rulesStage(context: Context): Stage {
  return {
    kind: "rules",
    concurrency: 1,
    batchSize: 16,
    backoffMs: [1000, 10_000, 60_000, 600_000],
    async run({ steps: claimed, attempt }) {
      for (const step of claimed)
        await attempt(step, () => finishStep(context, step, (tx) => applyWhenIndexed(tx, context, step)));
    },
    fail: async (_tx, step, reason) => step.log.warn({ reason }, "rules could not be applied to an item"),
  };
}

async function applyWhenIndexed(tx: Tx, { config }: Context, { subject_id }: Step): Promise<void> {
  // Without its text, the item would seem to lack a rule's words.
  if ((await tx.$count(steps, and(eq(steps.subject_id, subject_id), eq(steps.kind, "index")))) > 0)
    throw new Postpone("STORAGE_PENDING", "Its text is not indexed yet.", INDEX_WAIT_MS);
  await applyRules(tx, config, [subject_id]);
}

class ModelNeeded extends Error {}

/**
 * Completes a first reading without its model if the rules want none. They are tried on the real, indexed result, so
 * they match just as a search would; if the model is still needed, the transaction is rolled back.
 */
export async function completeIfRulesSpareModel(context: Context, step: Step, result: RunResult): Promise<boolean> {
  if (result.run.reason !== "capture") return false;
  const { model, model_version, prompt, prompt_version, temperature, embedding_model, ...kept } =
    result.outcome.interpretation_config;
  const outcome = { ...result.outcome, interpretation_config: { ...kept, extractor_type: "rule_based" as const } };
  try {
    return await asTenantOf(context, step, async (tx) => {
      if (!(await hasRulesThatSpareModel(tx))) return false;
      await finishSteps(tx, [step]);
      await completeRuns(tx, context.config, [{ ...result, outcome }]);
      if (!(await rulesSpareModel(tx, context.config, result.run.source_id))) throw new ModelNeeded();
      return true;
    });
  } catch (error) {
    if (error instanceof ModelNeeded) return false;
    throw error;
  }
}
