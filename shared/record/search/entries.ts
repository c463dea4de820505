import type { ItemRow } from "../../platform/db/schema/items.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";
import { type Part, partsOf } from "./parts.ts";
import { streamOf } from "./words.ts";

interface Shown extends Pick<ItemRow, "id" | "run_id" | "fields" | "original_filename" | "priority"> {
  /** Of the text that it shows, if that is still held. */
  text_hash: string | null;
  source_id: string | null;
  inline: Buffer | null;
  indexed: boolean;
  indexed_hash: string | null;
}

const NOT_PROSE = new Set(["title", "language", "published_at", "lead_image_url"]);
const MAX_FIELDS_LENGTH = 20_000;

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
  const items = await readShown(tx, itemIds, [...offered.keys()]);
  const rewritten = new Map<Shown, Part[]>();
  const later: Shown[] = [];
  for (const item of items) {
    if (item.indexed && item.indexed_hash === item.text_hash) continue;
    const text = item.text_hash === null ? "" : (offered.get(item.run_id ?? "") ?? item.inline?.toString());
    const parts = text === undefined ? await partsOfTwin(tx, item) : partsOf(text);
    if (parts.length === 0) later.push(item);
    rewritten.set(parts.length > 0 ? item : { ...item, text_hash: null }, parts.length > 0 ? parts : partsOf(""));
  }
  await writeEntries(tx, rewritten);
  await writeFields(
    tx,
    items.filter((item) => item.indexed && item.indexed_hash === item.text_hash),
  );
  const steps = later.map(({ id, priority }) => ({ kind: "index" as const, subjectId: id, priority }));
  await recordSteps(tx, steps, "again");
}

export async function eraseEntries(tx: Tx, itemIds: string[]): Promise<void> {
  if (itemIds.length > 0) await tx.run("delete from search_entries where item_id = any($1)", [itemIds]);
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
  return tx.rows<Shown>(
    `select i.id, i.run_id, i.fields, i.original_filename, i.priority, t.text_hash, t.source_id,
       e.start is not null as indexed, e.text_hash as indexed_hash,
       case when t.text_hash is distinct from e.text_hash and i.run_id <> all($2) then t.inline end as inline
     from items i
       left join lateral (select start, text_hash from search_entries where item_id = i.id and start = 0 limit 1) e on true
       left join lateral (
         select r.text_hash, r.source_id, a.inline from runs r join artifacts a on a.run_id = r.id and a.name = 'text'
         where r.id = i.run_id and i.released_at is null and num_nonnulls(a.inline, a.blob_id) = 1 limit 1) t on true
     where i.id = any($1) and i.error->>'code' is distinct from 'TAKEN_DOWN' order by i.id`,
    [itemIds, offeredRunIds],
  );
}

/** Another item with the same bytes has been indexed already. */
function partsOfTwin(tx: Tx, item: Shown): Promise<Part[]> {
  return tx.rows<Part>(
    `select start, body from search_entries where item_id = (
       select id from items i where latest_source_id = $1
         and (select text_hash from search_entries where item_id = i.id and start = 0) = $2 limit 1)
     order by start`,
    [item.source_id, item.text_hash],
  );
}

function headOf({ fields, original_filename }: Shown): { title: string; fields: string } {
  const title = typeof fields.title === "string" && fields.title ? fields.title : (original_filename ?? "");
  return { title: streamOf(title.slice(0, MAX_FIELDS_LENGTH)), fields: streamOf(...proseOf(fields)) };
}

async function writeEntries(tx: Tx, entries: Map<Shown, Part[]>): Promise<void> {
  await eraseEntries(
    tx,
    [...entries.keys()].flatMap((item) => (item.indexed ? [item.id] : [])),
  );
  const rows = [...entries]
    .flatMap(([item, parts]) =>
      parts.map((part) => ({
        item_id: item.id,
        in_parts: parts.length > 1,
        text_hash: item.text_hash,
        ...part,
        ...(part.start === 0 ? headOf(item) : { title: " ", fields: " " }),
      })),
    )
    .filter((row) => row.text_hash !== null || row.title !== " " || row.fields !== " ");
  if (rows.length === 0) return;
  await tx.run(
    `with placed as materialized (select item_id, nextval('search_positions') as position from unnest($2::uuid[]) item_id)
     insert into search_entries (item_id, position, start, in_parts, text_hash, title, fields, body)
     select item_id, placed.position, start, in_parts, text_hash, title, fields, body
     from json_populate_recordset(null::search_entries, $1) n join placed using (item_id)`,
    [JSON.stringify(rows), [...new Set(rows.map((row) => row.item_id))]],
  );
}

async function writeFields(tx: Tx, items: Shown[]): Promise<void> {
  if (items.length === 0) return;
  await tx.run(
    `update search_entries e set title = n.title, fields = n.fields from json_populate_recordset(null::search_entries, $1) n
     where e.item_id = any($2) and e.item_id = n.item_id and e.start = 0 and (e.title, e.fields) <> (n.title, n.fields)`,
    [JSON.stringify(items.map((item) => ({ item_id: item.id, ...headOf(item) }))), items.map((item) => item.id)],
  );
}
