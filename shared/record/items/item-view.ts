import { z } from "zod";
import { reasonView } from "../../base/errors/reason-view.ts";
import { FEED_ENTRY } from "../../base/mime/types.ts";
import { withoutPassword } from "../../base/urls/login.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { ITEM_STAGES, ITEM_STATUSES } from "../../platform/db/vocabulary.ts";
import { findLeadImages } from "../assets/asset-view.ts";
import { captureView, viewCaptures } from "../captures/capture-view.ts";
import { groupView, viewGroups } from "../groups/group-view.ts";
import { runView, viewRuns } from "../runs/run-view.ts";
import { sourceView, viewSources } from "../sources/source-view.ts";
import { explainEntries } from "./feed-entry.ts";
import { getItem } from "./get-item.ts";
import { findWaiting, waitingView } from "./waiting.ts";

const text = z.string().nullable();
const time = z.iso.datetime().nullable();

export const itemView = z.object({
  id: z.uuid(),
  url: text,
  original_filename: text,
  entity_id: z.uuid(),
  feed_id: z.uuid().nullable(),
  status: z.enum(ITEM_STATUSES),
  stage: z.enum(ITEM_STAGES),
  stage_since: z.iso.datetime(),
  error: reasonView.nullable(),
  waiting: waitingView.nullable(),
  version: z.int().describe("Send it with a review, to be refused if the item has changed since."),
  created_at: z.iso.datetime(),
  expires_at: time,
  reviewed_at: time,
  review_note: text,
  legal_hold: z.boolean(),
  deleted_at: time,
  released_at: time.describe("Since then the item keeps no bytes."),
  duplicate_of: z.uuid().nullable(),
  text_from_feed: text.describe("Set when it shows its feed's entry in place of a page, and says why."),
  group: groupView.nullable(),
  has_update: z.boolean(),
  update: z
    .object({ capture_id: z.uuid(), source_id: z.uuid(), run_id: z.uuid().nullable() })
    .nullable()
    .describe("The newer version that approving a pinned item would adopt."),
  has_thumbnail: z.boolean(),
  content_license: text,
  capture: captureView.nullable(),
  source: sourceView.nullable(),
  run: runView.nullable(),
  fields: z.looseObject({
    title: text,
    author: text,
    published_at: text,
    language: text,
    summary: text,
    tags: z.array(z.string()),
  }),
});
export type ItemView = z.infer<typeof itemView>;

const NO_FIELDS = { title: null, author: null, published_at: null, language: null, summary: null };

export async function viewItem(tx: Tx, id: string): Promise<ItemView> {
  return (await viewItems(tx, [await getItem(tx, id)]))[0] as ItemView;
}

/** Items as the API shows them, in the order given. Artifacts are never loaded. */
export async function viewItems(tx: Tx, items: ItemRow[]): Promise<ItemView[]> {
  const captures = byId(
    await viewCaptures(
      tx,
      items.flatMap((item) => item.capture_id ?? []),
    ),
  );
  const sourceIds = [...captures.values()].flatMap((capture) =>
    [capture.source_id ?? [], capture.rendered_source_id ?? []].flat(),
  );
  const newerIds = items.flatMap((item) => (item.has_update ? (item.latest_source_id ?? []) : []));
  const sources = byId(await viewSources(tx, [...sourceIds, ...newerIds]));
  const runs = byId(
    await viewRuns(
      tx,
      items.flatMap((item) => item.run_id ?? []),
    ),
  );
  const waiting = await findWaiting(tx, items);
  const pages = [...captures.values()].filter(({ source_id }) => sources.get(source_id)?.mime === "text/html");
  const leadImages = await findLeadImages(
    tx,
    pages.map(({ id }) => id),
  );
  const fromFeed = await explainEntries(
    tx,
    items.filter((item) => captures.get(item.capture_id)?.declared_type === FEED_ENTRY),
  );
  const groups = await viewGroups(
    tx,
    items.flatMap((item) => (item.run_id === null ? [] : item.id)),
  );

  return items.map((item) => {
    const capture = captures.get(item.capture_id) ?? null;
    const source = sources.get(capture?.source_id) ?? null;
    const newer = item.has_update && item.latest_capture_id ? sources.get(item.latest_source_id) : undefined;
    const behind = newer && (item.capture_id !== item.latest_capture_id || item.run_id !== newer.current_run_id);
    const wait = waiting.get(item.id) ?? null;
    return {
      id: item.id,
      url: item.url && withoutPassword(item.url),
      original_filename: item.original_filename,
      entity_id: item.id,
      feed_id: item.feed_id,
      status: item.status,
      // "fetching" is not stored, so that a worker's death cannot leave it behind.
      stage: item.stage === "queued" && wait?.state === "running" ? "fetching" : item.stage,
      stage_since: item.stage_since,
      error: item.error,
      waiting: wait,
      version: item.version,
      created_at: item.created_at,
      expires_at: item.expires_at,
      reviewed_at: item.reviewed_at,
      review_note: item.review_note,
      legal_hold: item.legal_hold,
      deleted_at: item.deleted_at,
      released_at: item.released_at,
      duplicate_of: item.duplicate_of,
      text_from_feed: fromFeed.get(item.id) ?? null,
      group: groups.get(item.id) ?? null,
      has_update: item.has_update,
      update: behind
        ? { capture_id: item.latest_capture_id as string, source_id: newer.id, run_id: newer.current_run_id }
        : null,
      has_thumbnail: Boolean(
        source?.has_thumbnail ||
          sources.get(capture?.rendered_source_id)?.has_thumbnail ||
          leadImages.has(capture?.id ?? ""),
      ),
      content_license: item.content_license,
      capture,
      source,
      run: runs.get(item.run_id) ?? null,
      fields: { ...NO_FIELDS, ...item.fields, tags: (item.fields.tags ?? []) as string[] },
    };
  });
}

function byId<Row extends { id: string }>(rows: Row[]): Map<unknown, Row> {
  return new Map(rows.map((row) => [row.id, row]));
}
