import { and, eq, isNotNull, isNull, ne, or, sql } from "drizzle-orm";
import { given, givenRows, insertRows } from "../../platform/db/bulk.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import { items } from "../../platform/db/schema/items.ts";
import { artifacts, runs } from "../../platform/db/schema/runs.ts";
import { search_entries } from "../../platform/db/schema/search.ts";
import { anyOf, hasRowByIndex, isDistinct, noneOf, truthOf, valuesOf, when } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";
import { ARTIFACT_IS_HELD } from "../artifacts/read.ts";
import { forgetFingerprints, groupItems } from "../groups/group-items.ts";
import { NOT_TAKEN_DOWN } from "../items/get-item.ts";
import { withoutPassages } from "../passages/vectors.ts";
import { nextPositions } from "./attachment-entries.ts";
import { noteLanguages, withLanguage } from "./languages.ts";
import { type Part, partsOf } from "./parts.ts";
import { streamOf } from "./words.ts";

interface Shown extends Pick<ItemRow, "id" | "run_id" | "fields" | "original_filename" | "priority"> {
  /** Of the text that it shows, if that is still held. */
  text_hash: string | null;
  source_id: string | null;
  inline: Buffer | null;
  indexed: boolean;
  indexed_hash: string | null;
  /** Its run was asked for an embedding. */
  embedded: boolean | null;
}

const NOT_PROSE = new Set(["title", "language", "published_at", "lead_image_url"]);
const MAX_FIELDS_LENGTH = 20_000;

/** On `search_entries`, within a query on `items`. */
const IS_FIRST_ENTRY = and(eq(search_entries.item_id, items.id), eq(search_entries.start, 0));

const IS_OWN_TEXT = isNull(search_entries.attachment_id);

const offeredTexts = new WeakMap<Tx, Map<string, string>>();

/** Hands `indexItems` the texts of runs, for this transaction, so that it need not read them back. */
export function offerTexts(tx: Tx, texts: { runId: string; text: string }[]): void {
  const offered = offeredTexts.get(tx) ?? new Map<string, string>();
  for (const { runId, text } of texts) offered.set(runId, text);
  offeredTexts.set(tx, offered);
}

/**
 * Makes the entries of locked items agree with the fields and the run that they show, so a pinned item is found by its
 * pinned text. A transaction cannot wait for the blob store: text that is only there is left to an `index` step.
 */
export async function indexItems(tx: Tx, itemIds: string[]): Promise<void> {
  if (itemIds.length === 0) return;
  const offered = offeredTexts.get(tx) ?? new Map<string, string>();
  const shown = await readShown(tx, itemIds, [...offered.keys()]);
  const rewritten = new Map<Shown, Part[]>();
  const later: Shown[] = [];
  for (const item of shown) {
    if (item.indexed && item.indexed_hash === item.text_hash) continue;
    const text = item.text_hash === null ? "" : (offered.get(item.run_id ?? "") ?? item.inline?.toString());
    const parts = text === undefined ? await partsOfTwin(tx, item) : partsOf(text);
    if (parts.length === 0) later.push(item);
    rewritten.set(parts.length > 0 ? item : { ...item, text_hash: null }, parts.length > 0 ? parts : partsOf(""));
  }
  await writeEntries(tx, rewritten);
  await writeFields(
    tx,
    shown.filter((item) => item.indexed && item.indexed_hash === item.text_hash),
  );
  await noteLanguages(
    tx,
    shown.map((item) => item.fields.language),
  );
  await forgetFingerprints(
    tx,
    [...rewritten.keys()].flatMap((item) => (item.indexed_hash === null ? [] : item.id)),
  );
  await groupItems(
    tx,
    [...rewritten].map(([{ id, text_hash }, parts]) => {
      return { item_id: id, text_hash, in_parts: parts.length > 1, body: parts[0]?.body ?? "" };
    }),
  );
  const unembedded = await withoutPassages(
    tx,
    shown.filter((item) => item.embedded),
  );
  const steps = [...later, ...unembedded].map(({ id, priority }) => ({
    kind: "index" as const,
    subjectId: id,
    priority,
  }));
  await recordSteps(tx, steps, "again");
}

export async function eraseEntries(tx: Tx, itemIds: string[]): Promise<void> {
  if (itemIds.length === 0) return;
  await tx.delete(search_entries).where(anyOf(search_entries.item_id, itemIds));
  await forgetFingerprints(tx, itemIds);
}

/** The fields, other than the title, that an item is found by. */
export function proseOf(fields: Record<string, unknown>): string[] {
  const textsOf = (value: unknown): string[] => {
    if (typeof value === "string" || typeof value === "number") return [String(value)];
    return typeof value === "object" && value !== null ? Object.values(value).flatMap(textsOf) : [];
  };
  let room = MAX_FIELDS_LENGTH;
  return Object.entries(fields)
    .flatMap(([name, value]) => (NOT_PROSE.has(name) ? [] : textsOf(value)))
    .sort((a, b) => a.length - b.length)
    .map((text) => {
      const kept = text.slice(0, Math.max(room, 0));
      room -= text.length + 1;
      return kept;
    });
}

function readShown(tx: Tx, itemIds: string[], offeredRunIds: string[]): Promise<Shown[]> {
  const entry = tx
    .select({ start: search_entries.start, text_hash: search_entries.text_hash })
    .from(search_entries)
    .where(IS_FIRST_ENTRY)
    .limit(1)
    .as("entry");
  const text = tx
    .select({
      text_hash: runs.text_hash,
      source_id: runs.source_id,
      inline: artifacts.inline,
      embedded: sql<boolean>`${runs.interpretation_config} ? 'embedding_model'`.as("embedded"),
    })
    .from(runs)
    .innerJoin(artifacts, and(eq(artifacts.run_id, runs.id), eq(artifacts.name, "text")))
    .where(and(eq(runs.id, items.run_id), isNull(items.released_at), ARTIFACT_IS_HELD))
    .limit(1)
    .as("text");
  return tx
    .select({
      id: items.id,
      run_id: items.run_id,
      fields: items.fields,
      original_filename: items.original_filename,
      priority: items.priority,
      text_hash: text.text_hash,
      source_id: text.source_id,
      indexed: truthOf(isNotNull(entry.start)),
      indexed_hash: entry.text_hash,
      embedded: text.embedded,
      inline: when(
        and(isDistinct(text.text_hash, entry.text_hash), noneOf(items.run_id, offeredRunIds)),
        text.inline,
        null,
      ),
    })
    .from(items)
    .leftJoinLateral(entry, sql`true`)
    .leftJoinLateral(text, sql`true`)
    .where(and(anyOf(items.id, itemIds), NOT_TAKEN_DOWN))
    .orderBy(items.id);
}

/** Another item with the same bytes has been indexed already. */
async function partsOfTwin(tx: Tx, { source_id, text_hash }: Shown): Promise<Part[]> {
  if (source_id === null || text_hash === null) return [];
  const twin = tx
    .select({ id: items.id })
    .from(items)
    .where(
      and(
        eq(items.latest_source_id, source_id),
        hasRowByIndex(search_entries, IS_FIRST_ENTRY, eq(search_entries.text_hash, text_hash)),
      ),
    )
    .limit(1);
  const { item_id, start, body } = search_entries;
  return tx
    .select({ start, body })
    .from(search_entries)
    .where(and(eq(item_id, twin), IS_OWN_TEXT))
    .orderBy(start);
}

function headOf({ fields, original_filename }: Shown): { title: string; fields: string } {
  const title = typeof fields.title === "string" && fields.title ? fields.title : (original_filename ?? "");
  return {
    title: streamOf(title.slice(0, MAX_FIELDS_LENGTH)),
    fields: withLanguage(streamOf(...proseOf(fields)), fields.language),
  };
}

async function writeEntries(tx: Tx, entries: Map<Shown, Part[]>): Promise<void> {
  const indexed = [...entries.keys()].flatMap((item) => (item.indexed ? [item.id] : []));
  const attached = await eraseOwnEntries(tx, indexed);
  const rows = [...entries]
    .flatMap(([item, parts]) =>
      parts.map((part) => ({
        item_id: item.id,
        in_parts: parts.length > 1 || attached.has(item.id),
        text_hash: item.text_hash,
        ...part,
        ...(part.start === 0 ? headOf(item) : { title: " ", fields: " " }),
      })),
    )
    .filter((row) => row.in_parts || row.text_hash !== null || row.title !== " " || row.fields !== " ");
  if (rows.length === 0) return;
  const ids = [...new Set(rows.map((row) => row.item_id))];
  const positions = await nextPositions(tx, ids.length);
  const positionOf = new Map(ids.map((id, at) => [id, positions[at] as number]));
  await insertRows(
    tx,
    search_entries,
    rows.map((row) => ({ ...row, position: positionOf.get(row.item_id) as number })),
  );
  for (const id of attached) {
    await tx
      .update(search_entries)
      .set({ position: positionOf.get(id) })
      .where(eq(search_entries.item_id, id));
  }
}

/** Returns the items that have entries left, which are their attachments'. */
async function eraseOwnEntries(tx: Tx, itemIds: string[]): Promise<Set<string>> {
  if (itemIds.length === 0) return new Set();
  const { item_id } = search_entries;
  await tx.delete(search_entries).where(and(anyOf(item_id, itemIds), IS_OWN_TEXT));
  return new Set(await valuesOf(tx.selectDistinct({ item_id }).from(search_entries).where(anyOf(item_id, itemIds))));
}

async function writeFields(tx: Tx, shown: Shown[]): Promise<void> {
  if (shown.length === 0) return;
  const { item_id, start, title, fields } = search_entries;
  const ids = shown.map((item) => item.id);
  await tx
    .update(search_entries)
    .set({ title: given(title), fields: given(fields) })
    .from(
      givenRows(
        search_entries,
        shown.map((item) => ({ item_id: item.id, ...headOf(item) })),
      ),
    )
    .where(
      and(
        anyOf(item_id, ids),
        eq(item_id, given(item_id)),
        eq(start, 0),
        or(ne(title, given(title)), ne(fields, given(fields))),
      ),
    );
}
