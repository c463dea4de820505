import { boolean, integer, jsonb, pgTable, primaryKey, text, unique, uuid } from "drizzle-orm/pg-core";
import type { Reason } from "../../../base/errors/larder-error.ts";
import type { FeedSettings } from "../json/feed-settings.ts";
import type { PollReport } from "../json/poll-report.ts";
import type { FeedKind } from "../vocabulary.ts";
import { bytes, id, tenantId, tenantPolicies, time, timeNow } from "./columns.ts";

/** The time of a feed's next poll is that of its discover step. */
export const feeds = pgTable(
  "feeds",
  {
    id: id(),
    tenant_id: tenantId(),
    url: text().notNull(),
    /** Of the URL as it was added, so that adding it again finds this feed even after a move. */
    url_hash: text().notNull(),
    moved_from: text(),
    /** The feed or sitemaps that were found from the page at `url`, and are polled in its place. */
    found_urls: text().array(),
    /** Those of the URLs above that have a login, encrypted. The columns themselves hold it as `name:***`. */
    sealed_urls: bytes(),
    /** Null until it has been read once. */
    kind: text().$type<FeedKind>(),
    title: text(),
    settings: jsonb().$type<FeedSettings>().notNull().default({}),
    paused: boolean().notNull().default(false),
    last_polled_at: time(),
    last_success_at: time(),
    error: jsonb().$type<Reason>(),
    /** Failed polls since the last success. */
    failures: integer().notNull().default(0),
    last_poll: jsonb().$type<PollReport>(),
    /** The poll under way, so that whichever worker has it next goes on from there. */
    open_poll: jsonb().$type<PollReport>(),
    created_at: timeNow(),
  },
  (table) => [unique("feeds_by_url").on(table.tenant_id, table.url_hash), ...tenantPolicies()],
);
export type FeedRow = typeof feeds.$inferSelect;

const feedId = () =>
  uuid()
    .notNull()
    .references(() => feeds.id, { onDelete: "cascade" });

/** Where a page stands in the crawl of a listing, and what the link to it said. */
export interface CrawlPlace {
  /** 1 for a link of the listing itself. */
  depth: number;
  /** How many of the pages on the way to it differ from it only in numbers or in their query. */
  repeats: number;
  /** The shapes of the last pages on the way to it. */
  trail: string[];
  /** Whether the feed's `include` patterns choose the pages to go through, as well as the items. */
  narrow: boolean;
  title: string | null;
  published_at: string | null;
}

/** A sitemap, the next page, or a page to crawl, that one document leads to. */
export interface FeedLink {
  url: string;
  /** When the document says that it last changed. */
  updated_at?: string | null;
  is_page?: boolean;
  crawl?: CrawlPlace;
}

/** What is remembered of each URL that a feed's polls read: the feed itself, its sitemaps, its further pages. */
export const feed_documents = pgTable(
  "feed_documents",
  {
    tenant_id: tenantId(),
    feed_id: feedId(),
    url_hash: text().notNull(),
    /** The URL that answered, to which the validators belong. */
    final_url: text().notNull(),
    etag: text(),
    last_modified: text(),
    /** Still followed when it answers 304, since a sitemap may change while its index does not. */
    links: jsonb().$type<FeedLink[]>().notNull().default([]),
    /** False if it failed, or entries were left for the next poll: its validators must then not be sent. */
    complete: boolean().notNull(),
    read_at: timeNow(),
  },
  (table) => [primaryKey({ columns: [table.feed_id, table.url_hash] }), ...tenantPolicies()],
);
export type FeedDocumentRow = typeof feed_documents.$inferSelect;

/** The latest date that a feed has given for a URL. A later one means that the page has changed. */
export const feed_dates = pgTable(
  "feed_dates",
  { tenant_id: tenantId(), feed_id: feedId(), url_hash: text().notNull(), updated_at: time().notNull() },
  (table) => [primaryKey({ columns: [table.feed_id, table.url_hash] }), ...tenantPolicies()],
);

/** The URL that a feed gave with a GUID, title and dates, so that the entry is known when only its URL changes. */
export const feed_fingerprints = pgTable(
  "feed_fingerprints",
  { tenant_id: tenantId(), feed_id: feedId(), fingerprint: text().notNull(), url_hash: text().notNull() },
  (table) => [primaryKey({ columns: [table.feed_id, table.fingerprint] }), ...tenantPolicies()],
);
