import { and, eq, getTableColumns, isNull } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { LarderError } from "../../shared/base/errors/larder-error.ts";
import { Postpone } from "../../shared/base/errors/step-errors.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { blobs, sources } from "../../shared/platform/db/schema/blobs.ts";
import { captures, items } from "../../shared/platform/db/schema/items.ts";
import { type RunRow, runs } from "../../shared/platform/db/schema/runs.ts";
import { selectorsOf } from "../../shared/record/runs/selectors.ts";
import { type Readable, readSource } from "./read-source.ts";

/** Items seldom share bytes; when thousands do, the bytes are a wall, and a few of them are enough to tell. */
const MAX_ITEMS = 5;

/** What an item shows while a newer capture of it is being read. */
export interface ShownResult extends Readable {
  run: RunRow;
  item_url: string | null;
  /** The address that answered for the newer capture. */
  latest_url: string | null;
}

/** For each item whose newest bytes `run` reads, its result from other bytes, or null if it has none. */
export async function findShownResults(context: Context, run: RunRow): Promise<(ShownResult | null)[]> {
  const latest = alias(captures, "latest");
  const rows = await context.db.tenant(run.tenant_id, (tx) =>
    tx
      .select({
        run: getTableColumns(runs),
        source: getTableColumns(sources),
        blob: getTableColumns(blobs),
        item_url: items.url,
        filename: items.original_filename,
        url: captures.final_url,
        latest_url: latest.final_url,
      })
      .from(items)
      .leftJoin(runs, eq(runs.id, items.run_id))
      .leftJoin(sources, eq(sources.id, runs.source_id))
      .leftJoin(blobs, eq(blobs.id, sources.blob_id))
      .leftJoin(captures, eq(captures.id, items.capture_id))
      .leftJoin(latest, eq(latest.id, items.latest_capture_id))
      .where(and(eq(items.latest_source_id, run.source_id), isNull(items.deleted_at)))
      .limit(MAX_ITEMS),
  );
  return rows.map(({ run: shown, source, blob, url, filename, ...urls }) =>
    shown && source && source.id !== run.source_id
      ? { run: shown, source: { ...source, url, filename }, blob: blob ?? undefined, ...urls }
      : null,
  );
}

function readsAlike({ interpretation_config: one }: RunRow, { interpretation_config: other }: RunRow): boolean {
  const haveSameSelectors = JSON.stringify(selectorsOf(one)) === JSON.stringify(selectorsOf(other));
  return one.extractor_version === other.extractor_version && haveSameSelectors;
}

/**
 * The hashes of the shown texts whose bytes give `text` too, when they are read as `run` reads. Such a page has not
 * changed: only the extractor or the selectors have.
 */
export async function findSameTextHashes(
  context: Context,
  run: RunRow,
  text: string,
  shown: (ShownResult | null)[],
): Promise<string[]> {
  const hashes = new Set<string>();
  for (const earlier of shown) {
    if (!text || !earlier?.run.text_hash || readsAlike(earlier.run, run)) continue;
    try {
      const again = await readSource(context, earlier, run.interpretation_config);
      if (again.text === text) hashes.add(earlier.run.text_hash);
    } catch (error) {
      // With the earlier bytes gone or unreadable, nothing shows that the page is the same.
      if (error instanceof Postpone || !(error instanceof LarderError)) throw error;
    }
  }
  return [...hashes];
}
