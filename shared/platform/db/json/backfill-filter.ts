import { z } from "zod";
import { ITEM_STAGES, ITEM_STATUSES } from "../vocabulary.ts";
import { moment } from "./item-conditions.ts";

const MOST_IDS = 10_000;

/** A source matches when it is the newest of an item that meets every condition. */
export const backfillFilter = z.strictObject({
  feed_id: z.uuid().optional(),
  mime: z.string().optional().describe("A type, or a family such as image/*."),
  status: z.enum(ITEM_STATUSES).optional(),
  stage: z.enum(ITEM_STAGES).optional(),
  tag: z.string().optional(),
  reviewed: z.boolean().optional().describe("Items that a person has corrected or approved, which give a score."),
  since: moment.optional().describe("Items added at or after this time."),
  until: moment.optional().describe("Items added before this time."),
  item_ids: z.array(z.uuid()).max(MOST_IDS).optional(),
  source_ids: z.array(z.uuid()).max(MOST_IDS).optional(),
  extractor_type: z.enum(["rule_based", "model"]).optional().describe("This and the rest match the current run."),
  extractor_version: z.string().optional(),
  model: z.string().optional(),
  prompt: z.string().optional(),
  prompt_version: z.int().optional(),
  schema_version: z.int().optional(),
});
export type BackfillFilter = z.infer<typeof backfillFilter>;
