import { and, eq, isNotNull, or } from "drizzle-orm";
import { pacedHost } from "../../base/urls/host-patterns.ts";
import type { SelectorConfig } from "../../platform/db/json/run-config.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import { feeds } from "../../platform/db/schema/feeds.ts";
import { host_selectors } from "../../platform/db/schema/hosts.ts";
import { captures, items } from "../../platform/db/schema/items.ts";
import { anyOf, columnOfRow, hasRow, jsonText, truthOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";

const WEB_PAGES = ["text/html", "application/xhtml+xml"];

/** Refuses a selector that is not CSS. The parser is loaded only when there is one to check. */
export async function checkTextSelectors({ content_selector, drop_selectors }: SelectorConfig): Promise<void> {
  for (const each of [content_selector, ...(drop_selectors ?? [])]) {
    if (each) (await import("../../formats/feeds/listing.ts")).checkSelector(each);
  }
}

/** Only the selectors, and only those that say something, so that two configs can be compared. */
export function selectorsOf({ content_selector, drop_selectors }: SelectorConfig): {
  content_selector?: string;
  drop_selectors?: string[];
} {
  return { ...(content_selector && { content_selector }), ...(drop_selectors?.length ? { drop_selectors } : {}) };
}

/**
 * By source, the selectors that its item's feed and host name now. The feed's content selector wins, and both drop.
 * Of items that share a source, the oldest decides.
 */
export async function findStandingSelectors(tx: Tx, sourceIds: string[]): Promise<Map<string, SelectorConfig>> {
  const feedHasSome = or(
    isNotNull(jsonText(feeds.settings, "content_selector")),
    isNotNull(jsonText(feeds.settings, "drop_selectors")),
  );
  const pages = await tx
    .select({
      source_id: items.latest_source_id,
      url: items.url,
      final_url: columnOfRow(captures.final_url, items.latest_capture_id),
      feed: feeds.settings,
      is_web_page: truthOf(anyOf(columnOfRow(sources.mime, items.latest_source_id), WEB_PAGES)),
    })
    .from(items)
    .leftJoin(feeds, eq(feeds.id, items.feed_id))
    .where(and(anyOf(items.latest_source_id, sourceIds), or(feedHasSome, hasRow(host_selectors))))
    .orderBy(items.id);
  const found = new Map<string, SelectorConfig>();
  if (pages.length === 0) return found;
  const hostsOf = ({ final_url, url }: (typeof pages)[number]): string[] =>
    [final_url, url].flatMap((each) => (each && URL.canParse(each) ? pacedHost(new URL(each)) : []));
  const rows = await tx
    .select()
    .from(host_selectors)
    .where(anyOf(host_selectors.host, pages.flatMap(hostsOf)));
  const byHost = new Map(rows.map((row) => [row.host, row]));
  for (const page of pages) {
    if (!page.source_id || !page.is_web_page || found.has(page.source_id)) continue;
    const host = hostsOf(page).flatMap((name) => byHost.get(name) ?? [])[0];
    const content_selector = page.feed?.content_selector ?? host?.content_selector;
    const drop_selectors = [...new Set([...(host?.drop_selectors ?? []), ...(page.feed?.drop_selectors ?? [])])];
    found.set(page.source_id, selectorsOf({ content_selector, drop_selectors }));
  }
  return found;
}
