import { and, eq, isNull } from "drizzle-orm";
import { z } from "zod";
import { LarderError, notFound } from "../../base/errors/larder-error.ts";
import { type Page, type PageRequest, readPage } from "../../platform/db/page.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import { captures, items } from "../../platform/db/schema/items.ts";
import { anyOf, columnOfRow } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { CAPTURE_COLUMNS, type CaptureView, captureView, viewCaptures } from "../captures/capture-view.ts";
import { sourceView, viewSources } from "../sources/source-view.ts";
import { getItem } from "./get-item.ts";

export const versionView = captureView.extend({
  item_id: z.uuid(),
  shown: z.boolean().describe("The item shows this capture."),
  content_hash: z.string().nullable(),
  run_id: z.uuid().nullable().describe("The run that gives its text and fields."),
  source: sourceView.nullable(),
  run_error: z
    .object({ code: z.string(), message: z.string() })
    .nullable()
    .describe("Why its bytes gave no text, as when they are a wall or say that the page has gone."),
});
/** A capture, as one entry of its item's history. */
export type Version = z.infer<typeof versionView>;

/** Newest first. Fetches that failed are there too. */
export async function listCaptures(tx: Tx, itemId: string, page: PageRequest): Promise<Page<Version>> {
  const item = await getItem(tx, itemId);
  const where = eq(captures.item_id, itemId);
  const found = await readPage(tx.select(CAPTURE_COLUMNS).from(captures), captures.id, page, { where });
  return { ...found, data: await toVersions(tx, item, found.data) };
}

/** `item` is the item as it would be if it showed this capture, so that the rules for an item's content apply. */
export async function getCapture(tx: Tx, id: string): Promise<{ version: Version; item: ItemRow }> {
  const [item] = await tx
    .select()
    .from(items)
    .where(and(eq(items.id, columnOfRow(captures.item_id, id)), isNull(items.deleted_at)));
  if (!item) throw notFound("capture", id);
  const [version] = (await toVersions(tx, item, await viewCaptures(tx, [id]))) as [Version];
  return { version, item: { ...item, capture_id: id, run_id: version.run_id } };
}

export async function getKeptCapture(tx: Tx, id: string): ReturnType<typeof getCapture> {
  const found = await getCapture(tx, id);
  if (found.version.source_id !== null) return found;
  throw new LarderError("NOT_CAPTURED", `That fetch brought nothing to keep (${found.version.fetch_error})`, {
    status: 404,
  });
}

async function toVersions(tx: Tx, item: ItemRow, views: CaptureView[]): Promise<Version[]> {
  const ids = views.flatMap((each) => [each.source_id ?? [], each.rendered_source_id ?? []].flat());
  const byId = new Map((await viewSources(tx, ids)).map((source) => [source.id, source]));
  const errors = await tx
    .select({ id: sources.id, error: sources.run_error })
    .from(sources)
    .where(anyOf(sources.id, ids));
  return views.map((capture) => {
    const shown = capture.id === item.capture_id;
    const source = byId.get(capture.source_id ?? "") ?? null;
    const interpreted = byId.get(capture.rendered_source_id ?? "") ?? source;
    const run_id = shown ? item.run_id : (interpreted?.current_run_id ?? null);
    const run_error = errors.find(({ id }) => id === interpreted?.id)?.error ?? null;
    return {
      ...capture,
      item_id: item.id,
      shown,
      content_hash: source?.content_hash ?? null,
      run_id,
      source,
      run_error,
    };
  });
}
