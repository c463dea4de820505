import { eq, sql } from "drizzle-orm";
import { insertRows } from "../../platform/db/bulk.ts";
import { newId } from "../../platform/db/ids.ts";
import type { FingerprintRow } from "../../platform/db/schema/similarity.ts";
import { fingerprints } from "../../platform/db/schema/similarity.ts";
import { anyOf, list, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { keysOf } from "./likeness.ts";
import type { ComparableText, IndexedText } from "./texts.ts";
import { comparable, compareTexts, readIndexedTexts } from "./texts.ts";

type Print = Omit<FingerprintRow, "tenant_id">;

/** A stock sentence can be one key of two unrelated texts, but seldom two. */
const MIN_SHARED_KEYS = 2;
const MOST_COMPARED = 2;
/** Postgres has room for only some thousands of locks. Larger batches come from imports, where a race is unlikely. */
const MOST_LOCKED_KEYS = 600;

/** Gives each text a fingerprint, and the group of an earlier text that is nearly the same. They have none yet. */
export async function groupItems(tx: Tx, indexed: IndexedText[]): Promise<void> {
  const fresh = comparable(indexed);
  if (fresh.length === 0) return;
  const prints: Print[] = fresh.map((text) => {
    return { item_id: text.item_id, keys: keysOf(text, tx.tenantId), group_id: null, copy_id: null };
  });
  const stored = await findByKeys(tx, [...new Set(prints.flatMap((print) => print.keys))]);
  const candidates = prints.map((print, at) => likeliest(print, [...stored, ...prints.slice(0, at)]));
  const wanted = new Set(candidates.flat());
  const earlier = await readIndexedTexts(
    tx,
    stored.flatMap((print) => (wanted.has(print) ? print.item_id : [])),
  );
  const texts = new Map([...comparable(earlier), ...fresh].map((text) => [text.item_id, text]));

  const before = new Map(stored.map((print) => [print, `${print.group_id} ${print.copy_id}`]));
  for (const [at, print] of prints.entries()) join(print, candidates[at] ?? [], texts);
  const joined = stored.filter((print) => before.get(print) !== `${print.group_id} ${print.copy_id}`);
  for (const { item_id, group_id, copy_id } of joined)
    await tx.update(fingerprints).set({ group_id, copy_id }).where(eq(fingerprints.item_id, item_id));
  await insertRows(tx, fingerprints, prints).onConflictDoNothing();
}

/** As `groupItems`, for those of the items that were indexed before there were groups. */
export async function groupIndexedItems(tx: Tx, itemIds: string[]): Promise<void> {
  const { item_id } = fingerprints;
  const done = new Set(await valuesOf(tx.select({ item_id }).from(fingerprints).where(anyOf(item_id, itemIds))));
  const rest = itemIds.filter((id) => !done.has(id));
  await groupItems(tx, await readIndexedTexts(tx, rest));
}

export async function forgetFingerprints(tx: Tx, itemIds: string[]): Promise<void> {
  if (itemIds.length > 0) await tx.delete(fingerprints).where(anyOf(fingerprints.item_id, itemIds));
}

/** It locks the keys until the commit, so that of two copies that arrive together, the second sees the first. */
async function findByKeys(tx: Tx, keys: number[]): Promise<Print[]> {
  const found = sql`select * from fingerprints_with(${list(keys)}::int[], ${keys.length <= MOST_LOCKED_KEYS})`;
  return (await tx.execute<Print>(found)).rows;
}

function likeliest({ item_id, keys }: Print, others: Print[]): Print[] {
  return others
    .map((other) => ({ other, shared: keys.filter((key, at) => key === other.keys[at]).length }))
    .filter(({ other, shared }) => shared >= MIN_SHARED_KEYS && other.item_id !== item_id)
    .sort((a, b) => b.shared - a.shared || (a.other.item_id < b.other.item_id ? -1 : 1))
    .slice(0, MOST_COMPARED)
    .map(({ other }) => other);
}

function join(print: Print, candidates: Print[], texts: Map<string, ComparableText>): void {
  const own = texts.get(print.item_id) as ComparableText;
  const alike = candidates.flatMap((other) => {
    const text = texts.get(other.item_id);
    const likeness = text && compareTexts(own, text);
    return likeness?.isSameStory ? { other, length: text?.words.length ?? 0, ...likeness } : [];
  });
  // A shortened copy fits two editions alike, and must not tie them together. So the fullest copy has the last word.
  const isOverruled = (copy: (typeof alike)[number]): boolean =>
    alike.some(
      ({ other, differs, length }) =>
        differs && other.copy_id && other.copy_id === copy.other.copy_id && length >= copy.length,
    );
  const original = alike.find((each) => !each.differs && !isOverruled(each))?.other;
  const nearest = original ?? alike[0]?.other;
  if (!nearest) return;
  nearest.group_id ??= newId();
  print.group_id = nearest.group_id;
  if (!original) return;
  original.copy_id ??= newId();
  print.copy_id = original.copy_id;
}
