import { and } from "drizzle-orm";
import { z } from "zod";
import { storableJson } from "../../base/text/storable.ts";
import { insertRows } from "../../platform/db/bulk.ts";
import { newId } from "../../platform/db/ids.ts";
import { observations } from "../../platform/db/schema/entities.ts";
import { items } from "../../platform/db/schema/items.ts";
import { anyOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { NOT_TAKEN_DOWN } from "../items/get-item.ts";
import type { Hints } from "./add-urls.ts";
import { refreshFields } from "./apply-states.ts";

export const bookmark = z.strictObject({
  url: z.string().describe("One of `urls`."),
  title: z.string().max(1000).nullish(),
  tags: z.array(z.string().trim().min(1).max(100)).max(200).optional(),
  saved_at: z.iso.datetime({ offset: true }).nullish(),
});
export type Bookmark = z.infer<typeof bookmark>;

export function hintsOf({ title, tags = [], saved_at }: Bookmark): Hints {
  return { title, tags: [...new Set(tags)], saved_at: saved_at && new Date(saved_at).toISOString() };
}

/** Gives items that were there already what they lack of their bookmarks, so that importing again changes nothing. */
export async function addToKnownItems(tx: Tx, known: { id: string; hints: Hints }[]): Promise<void> {
  if (known.length === 0) return;
  const locked = await tx
    .select({ itemId: items.id, runId: items.run_id, captureId: items.capture_id, fields: items.fields })
    .from(items)
    .where(
      and(
        anyOf(
          items.id,
          known.map(({ id }) => id),
        ),
        NOT_TAKEN_DOWN,
      ),
    )
    .orderBy(items.id)
    .for("no key update");
  const byId = new Map(locked.map((item) => [item.itemId, item]));
  const rows = known.flatMap(({ id, hints: { title, saved_at, tags = [] } }) => {
    const fields = byId.get(id)?.fields;
    if (!fields) return [];
    const present = [fields.tags ?? []].flat().map((tag) => String(tag).toLowerCase());
    const newTags = tags.filter((tag) => !present.includes(tag.toLowerCase()));
    const properties = storableJson({
      ...(title && !fields.title && { title }),
      ...(saved_at && !fields.saved_at && { saved_at }),
      ...(newTags.length > 0 && { tags: newTags }),
    });
    const isNews = Object.keys(properties).length > 0;
    return isNews ? { id: newId(), entity_id: id, origin: "feed" as const, priority: 0, properties } : [];
  });
  if (rows.length === 0) return;
  await insertRows(tx, observations, rows);
  const changedIds = new Set(rows.map((row) => row.entity_id));
  await refreshFields(
    tx,
    locked.filter(({ itemId }) => changedIds.has(itemId)),
  );
}
