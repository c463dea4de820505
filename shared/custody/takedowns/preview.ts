import { z } from "zod";
import type { Tx } from "../../platform/db/transaction.ts";
import { ITEM_STATUSES } from "../../platform/db/vocabulary.ts";
import { findHits, type HitItem, type Target } from "./find-hits.ts";

const hitItem = z.object({
  id: z.uuid(),
  url: z.string().nullable(),
  original_filename: z.string().nullable(),
  status: z.enum(ITEM_STATUSES),
  legal_hold: z.boolean(),
});

export const takedownPreview = z.object({
  dry_run: z.literal(true),
  items: z.array(hitItem).describe("These would be taken down whole."),
  bystanders: z.array(hitItem).describe("These would lose the versions that have the same bytes, and keep the rest."),
  sources: z.array(z.object({ id: z.uuid(), content_hash: z.string(), mime: z.string(), byte_size: z.int() })),
  artifact_ids: z.array(z.uuid()).describe("Named artifacts with the same bytes."),
});
export type TakedownPreview = z.infer<typeof takedownPreview>;

export async function previewTakedown(tx: Tx, target: Target): Promise<TakedownPreview> {
  const hits = await findHits(tx, target);
  const view = (item: HitItem): z.infer<typeof hitItem> => hitItem.parse(item);
  return {
    dry_run: true,
    items: hits.items.map(view),
    bystanders: hits.bystanders.map(view),
    sources: [...hits.sources, ...hits.attachedSources],
    artifact_ids: hits.artifactIds,
  };
}
