import { z } from "zod";
import { itemConditions } from "./item-conditions.ts";

export const ruleConditions = z.strictObject({
  q: z.string().trim().min(1).max(500).optional().describe('Words, "phrases", -excluded, prefix* and OR.'),
  ...itemConditions.shape,
  tag: z.string().min(1).optional(),
});
export type RuleConditions = z.infer<typeof ruleConditions>;

export const ruleActions = z
  .strictObject({
    decision: z.enum(["approve", "reject"]).optional().describe("For an item on which nobody has decided."),
    tags: z.array(z.string().trim().min(1).max(100)).max(50).optional(),
    skip_model: z.boolean().optional().describe("Keep the rule-based result, and ask no model."),
  })
  .refine(
    ({ decision, tags, skip_model }) => Boolean(decision || tags?.length || skip_model),
    "expected a decision, tags or skip_model",
  );
export type RuleActions = z.infer<typeof ruleActions>;
