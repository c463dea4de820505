import { readFile } from "node:fs/promises";
import { formatSize } from "../../../shared/base/config/units.ts";
import { codeOf, messageOf } from "../../../shared/base/errors/larder-error.ts";
import { draftOf, withStoredBlobs } from "../../../shared/platform/blobs/write-through.ts";
import type { Context } from "../../../shared/platform/context/context.ts";
import { commitFetch, type Fetched } from "../../../shared/record/pipeline/commit-fetch.ts";
import { type Arrival, receive } from "../../../shared/record/sources/arrival.ts";
import { offerThumbnail } from "../../../shared/record/sources/thumbnail.ts";
import type { FetchedPage } from "./relay.ts";
import { renderPage } from "./render.ts";

const PAGE_TYPES = new Set(["text/html", "application/xhtml+xml"]);
const MAX_PAGE_BYTES = 20 * 2 ** 20;
const THUMBNAIL_WIDTH = 640;

/** Commits a page with its rendered DOM and a screenshot. One that defeats the browser twice is kept without them. */
export async function commitRendered(
  context: Context,
  fetched: Fetched,
  page: Omit<FetchedPage, "bytes">,
): Promise<void> {
  const { step, arrival } = fetched;
  const unrendered = (why: string): Promise<void> =>
    commitFetch(context, { ...fetched, facts: { ...fetched.facts, fetch_error: `RENDER_FAILED: ${why}` } });
  if (!PAGE_TYPES.has(arrival.mime)) return commitFetch(context, fetched);
  if (arrival.file.size > MAX_PAGE_BYTES) return unrendered(`The page is larger than ${formatSize(MAX_PAGE_BYTES)}.`);

  // Until `commitFetch` has them, the spool files are this function's to remove.
  const owned: Arrival[] = [arrival];
  try {
    const bytes = await readFile(arrival.file.path);
    const { html, screenshot } = await renderPage(
      context,
      step.tenant_id,
      { ...page, bytes },
      new URL(fetched.url).hash,
      step.signal,
    );
    const rendered = await receive(context, [html], { declaredType: "text/html; charset=utf-8", name: page.url });
    owned.push(rendered);
    const { default: sharp } = await import("sharp");
    const thumbnail = draftOf("thumb", await sharp(screenshot).resize(THUMBNAIL_WIDTH).webp().toBuffer(), "image/webp");
    await withStoredBlobs(context, step.tenant_id, [thumbnail], (blobs) => {
      owned.length = 0;
      return commitFetch(context, {
        ...fetched,
        rendered,
        async also(tx, { renderedSourceId }) {
          if (renderedSourceId && blobs[0]) await offerThumbnail(tx, renderedSourceId, blobs[0]);
        },
      });
    });
  } catch (error) {
    if (codeOf(error) === "RENDER_FAILED" && step.attempts > 1 && !step.signal.aborted)
      return unrendered(messageOf(error));
    for (const { file } of owned) await context.spool.remove(file);
    throw error;
  }
}
