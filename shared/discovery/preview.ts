import { z } from "zod";
import { withoutPassword } from "../base/urls/login.ts";
import type { FeedDocument } from "../formats/feeds/document.ts";
import { FEED_KINDS } from "../platform/db/vocabulary.ts";
import { type EntryFilter, filterEntries } from "./filter.ts";

export const previewView = z.object({
  kind: z.enum(FEED_KINDS),
  title: z.string().nullable(),
  entries: z.array(
    z.object({ url: z.string(), title: z.string().nullable(), published_at: z.iso.datetime().nullable() }),
  ),
  filtered: z.int(),
  without_url: z.int(),
  warnings: z.array(z.string()),
});
export type Preview = z.infer<typeof previewView>;

/** What a poll would take from one document. For a sitemap index, that is its sitemaps, which no filter applies to. */
export function previewOf(document: FeedDocument, filter: EntryFilter): Preview {
  const kept = document.kind === "sitemap-index" ? document.entries : filterEntries(document.entries, filter);
  return {
    kind: document.kind,
    title: document.title,
    entries: kept.map(({ url, title, publishedAt }) => ({
      url: withoutPassword(url),
      title,
      published_at: publishedAt,
    })),
    filtered: document.entries.length - kept.length,
    without_url: document.withoutUrl,
    warnings: document.warnings,
  };
}
