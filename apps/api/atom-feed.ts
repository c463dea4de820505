import { escapeUTF8 } from "entities";
import type { PublishedItem } from "../../shared/access/published-items.ts";
import { latestPublished } from "../../shared/access/published-items.ts";
import { getTenant } from "../../shared/access/tenants.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";

export interface FeedRequest {
  origin: string;
  /** The feed's own address. */
  self: string;
  tag?: string | undefined;
  limit: number;
}

const NOT_XML = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

/** The items that were published last, as their pinned versions and corrections have them. */
export async function publishedFeed(tx: Tx, { origin, self, tag, limit }: FeedRequest): Promise<string> {
  const tenant = await getTenant(tx, tx.tenantId);
  const items = await latestPublished(tx, tag, limit);
  const updated =
    items
      .map((item) => item.updated)
      .sort()
      .at(-1) ?? tenant.created_at;
  return [
    '<?xml version="1.0" encoding="utf-8"?>',
    '<feed xmlns="http://www.w3.org/2005/Atom">',
    element("id", `urn:uuid:${tenant.id}${tag ? `#${encodeURIComponent(tag)}` : ""}`),
    element("title", `Larder: ${tenant.name}${tag ? `, ${tag}` : ""}`),
    element("updated", updated),
    `<author>${element("name", tenant.name)}</author>`,
    `<link rel="self" type="application/atom+xml" href="${escaped(self)}"/>`,
    `<link rel="alternate" href="${escaped(origin)}/"/>`,
    ...items.map((item) => entryOf(item, origin)),
    "</feed>\n",
  ].join("\n");
}

function entryOf(item: PublishedItem, origin: string): string {
  const { title, author, summary, published_at, tags } = item.fields;
  const published = typeof published_at === "string" ? new Date(published_at) : undefined;
  const link = new URL(item.url ?? `${origin}/items/${item.id}`);
  link.username = link.password = "";
  const parts = [
    element("id", `urn:uuid:${item.id}`),
    element("title", title || item.original_filename || link.href),
    element("updated", item.updated),
    published?.toJSON() && element("published", published.toJSON()),
    `<link rel="alternate" href="${escaped(link.href)}"/>`,
    author && `<author>${element("name", author)}</author>`,
    summary && element("summary", summary),
    item.content_license && element("rights", item.content_license),
    ...(Array.isArray(tags) ? tags : []).map((each) => `<category term="${escaped(each)}"/>`),
  ];
  return `<entry>\n  ${parts.filter(Boolean).join("\n  ")}\n</entry>`;
}

/** Atom reads an element without a type as plain text. */
function element(name: string, text: unknown): string {
  return `<${name}>${escaped(text)}</${name}>`;
}

function escaped(text: unknown): string {
  return escapeUTF8(String(text).replace(NOT_XML, ""));
}
