import { and, eq } from "drizzle-orm";
import { search_entries } from "../../platform/db/schema/search.ts";
import { anyOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { Likeness, Shingled } from "./likeness.ts";
import { likenessOf, shingled } from "./likeness.ts";

/** The first part of the text that an item is indexed by. */
export interface IndexedText {
  item_id: string;
  text_hash: string | null;
  in_parts: boolean;
  body: string;
}

export type ComparableText = IndexedText & Shingled;

/** Leaves out the texts that are too short to compare. */
export function comparable(texts: IndexedText[]): ComparableText[] {
  return texts.flatMap((text) => {
    const found = shingled(text.body);
    return found ? { ...text, ...found } : [];
  });
}

export async function readIndexedTexts(tx: Tx, itemIds: string[]): Promise<IndexedText[]> {
  if (itemIds.length === 0) return [];
  const { item_id, text_hash, in_parts, body, start } = search_entries;
  return tx
    .select({ item_id, text_hash, in_parts, body })
    .from(search_entries)
    .where(and(anyOf(item_id, itemIds), eq(start, 0)))
    .orderBy(item_id);
}

/** Only the first part of a long text is compared, so it is a copy only of the very same text. */
export function compareTexts(one: ComparableText, other: ComparableText): Likeness {
  if (one.text_hash === other.text_hash) return { similarity: 1, isSameStory: true, differs: null };
  const likeness = likenessOf(one, other);
  return one.in_parts || other.in_parts ? { ...likeness, differs: likeness.differs ?? "text" } : likeness;
}
