import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { and, eq, sql } from "drizzle-orm";
import { z } from "zod";
import { findBlobs, openBlob } from "../../platform/blobs/read.ts";
import type { Context } from "../../platform/context/context.ts";
import type { Page, PageRequest } from "../../platform/db/page.ts";
import type { BlobRow } from "../../platform/db/schema/blobs.ts";
import { items } from "../../platform/db/schema/items.ts";
import { artifacts } from "../../platform/db/schema/runs.ts";
import { anyOf, list } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { type ItemView, itemView, viewItems } from "../items/item-view.ts";
import type { ItemFilter } from "../items/list-items.ts";
import { findAttachmentParts } from "./attachment-entries.ts";
import { proseOf } from "./entries.ts";
import { findMatches } from "./find-matches.ts";
import { readQuery } from "./languages.ts";
import { PART_BYTES } from "./parts.ts";
import type { Match } from "./rank.ts";
import { type Snippet, snippetMaker, snippetView } from "./snippet.ts";
import { stemLanguage } from "./stems.ts";

export const hitView = itemView.extend({ snippet: z.optional(snippetView) });
export type HitView = z.infer<typeof hitView>;

interface Hit {
  item: ItemView;
  /** The text that matched, and where in it the best part starts. */
  text: { payload: Buffer | BlobRow; start: number } | undefined;
}

const READS_AT_ONCE = 8;
/** A slow blob store costs snippets, not the search. */
const SNIPPETS_WAIT_MS = 5000;

export async function searchItems(
  context: Context,
  tenantId: string,
  query: string,
  filter: ItemFilter,
  page: PageRequest,
): Promise<Page<HitView>> {
  const { clauses, hits, next_cursor } = await context.db.tenant(
    tenantId,
    async (tx) => {
      const clauses = await readQuery(tx, query);
      const matches = await findMatches(tx, clauses, filter, page);
      return { clauses, hits: await readHits(tx, matches.data), next_cursor: matches.next_cursor };
    },
    { snapshot: true },
  );
  const snippetOf = snippetMaker(clauses);
  const fromText = await textSnippets(context, hits, snippetOf);
  const fromFields = ({ fields }: ItemView): Snippet => {
    const snippets = [fields.summary ?? "", ...proseOf(fields), fields.title ?? ""].map((text) =>
      snippetOf(text, stemLanguage(fields.language)),
    );
    return snippets.find((snippet) => snippet.some((run) => run.match)) ?? snippets[0] ?? [];
  };
  return {
    data: hits.map((hit) => ({ ...hit.item, snippet: fromText.get(hit) ?? fromFields(hit.item) })),
    next_cursor,
  };
}

async function readHits(tx: Tx, matches: Match[]): Promise<Hit[]> {
  if (matches.length === 0) return [];
  const ids = matches.map((match) => match.item_id);
  const rows = await tx
    .select()
    .from(items)
    .where(anyOf(items.id, ids))
    .orderBy(sql`array_position(${list(ids)}::uuid[], ${items.id})`);
  const inAttachments = await findAttachmentParts(tx, matches);
  const places = rows.map(
    ({ id, run_id }, at) => inAttachments.get(id) ?? { run_id, start: matches[at]?.start ?? null },
  );
  const runIds = places.map((place) => place.run_id);
  const texts = await tx
    .select()
    .from(artifacts)
    .where(and(anyOf(artifacts.run_id, runIds), eq(artifacts.name, "text")));
  const blobs = await findBlobs(
    tx,
    texts.map((text) => text.blob_id),
  );
  return (await viewItems(tx, rows)).map((item, at) => {
    const { run_id, start = null } = places[at] ?? {};
    const text = texts.find((each) => each.run_id === run_id);
    const payload = text?.inline ?? blobs.get(text?.blob_id ?? null);
    return { item, text: payload && start !== null ? { payload, start } : undefined };
  });
}

async function textSnippets(
  context: Context,
  hits: Hit[],
  snippetOf: (text: string, language: string) => Snippet,
): Promise<Map<Hit, Snippet>> {
  const snippets = new Map<Hit, Snippet>();
  const unread = [...hits];
  const read = async (): Promise<void> => {
    for (let hit = unread.shift(); hit; hit = unread.shift()) {
      try {
        if (!hit.text) continue;
        const part = await readPart(context, hit.text.payload, hit.text.start);
        snippets.set(hit, snippetOf(part, stemLanguage(hit.item.fields.language)));
      } catch (error) {
        context.log.debug({ item_id: hit.item.id, err: error }, "could not read a text for its snippet");
      }
    }
  };
  const done = new AbortController();
  const tooLong = sleep(SNIPPETS_WAIT_MS, undefined, { signal: done.signal }).catch(() => {});
  await Promise.race([Promise.all(Array.from({ length: READS_AT_ONCE }, read)), tooLong]);
  done.abort();
  unread.length = 0;
  return snippets;
}

async function readPart(context: Context, payload: Buffer | BlobRow, start: number): Promise<string> {
  if (Buffer.isBuffer(payload)) return payload.toString();
  const range = { start, end: Math.min(start + PART_BYTES, payload.size) - 1 };
  return (await buffer(await openBlob(context, payload, range))).toString();
}
