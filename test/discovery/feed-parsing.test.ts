import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { parseDate } from "../../shared/formats/dates/parse-date.ts";
import { MAX_DEPTH, MAX_ENTRIES, MAX_FEED_BYTES } from "../../shared/formats/feeds/limits.ts";
import { type FeedOptions, parseFeed } from "../../shared/formats/feeds/parse-feed.ts";

const SITE = "https://example.com";
const read = (text: string | Buffer, options: FeedOptions = {}) =>
  parseFeed(Buffer.from(text), { base: `${SITE}/news/feed`, ...options });
const paths = (text: string | Buffer, options?: FeedOptions) =>
  read(text, options).entries.map((entry) => entry.url.replace(SITE, ""));
const rss = (...items: string[]) =>
  `<?xml version="1.0"?>\n<rss><channel><title>News</title>${items.map((each) => `<item>${each}</item>`).join("")}</channel></rss>`;
const atom = (entry: string) => `<feed xmlns="http://www.w3.org/2005/Atom"><entry>${entry}</entry></feed>`;

describe("broken feeds", () => {
  const clean = rss("<title>Salt &amp; pepper &lt;3</title><link>/a?x=1&amp;copy=2</link>", "<link>/b</link>");
  it("reads the clean one", () => {
    expect(read(clean)).toMatchObject({
      kind: "rss",
      title: "News",
      warnings: [],
      entries: [{ url: `${SITE}/a?x=1&copy=2`, title: "Salt & pepper <3" }, { url: `${SITE}/b` }],
    });
  });

  it.each([
    ["a byte-order mark and leading blanks", `\ufeff\n\n  ${clean}`],
    ["a server warning first", `<br />\n<b>Warning</b>: Cannot modify header in <b>feed.php</b><br />\n${clean}`],
    ["junk at the end", `${clean}<script>track()</script><!-- cached`],
    ["bare ampersands", clean.replaceAll("&amp;", "&")],
    ["a bare <", clean.replace("&lt;", "<")],
    ["HTML entities", clean.replace("Salt ", "Salt&nbsp;")],
    ["control characters", clean.replace("pepper", "pep\b\x0bper")],
    ["an entry never closed", clean.replace("</item>", "")],
    ["unescaped HTML", clean.replace("<link>", "<description><p>One<br><p>Two</description><link>")],
    ["capital tags", clean.replace(/<\/?\w+/g, (tag) => tag.toUpperCase())],
  ])("reads one with %s as the clean one", (_name, text) => {
    const apartFromText = (xml: string) => {
      const { entries, ...document } = read(xml);
      return { ...document, entries: entries.map(({ raw, textBytes, textHash, ...entry }) => entry) };
    };
    expect(apartFromText(text)).toEqual(apartFromText(clean));
  });

  it.each([
    ["json", '{"version":"https://jsonfeed.org/version/1.1","items":[{"url":"/a"}]}'],
    ["xml", clean],
    ["", `${SITE}/a`],
  ])("reads one inside a Markdown fence (%s)", (language, text) => {
    expect(read(`\n\`\`\`${language}\r\n${text}\r\n\`\`\`\r\n`)).toEqual(read(text));
  });

  it("leaves out an entry that is cut short, and says so", () => {
    const cut = rss("<link>/a</link>", "<link>/article</link>").replace(/icle.*/, "");
    expect(paths(cut)).toEqual(["/a"]);
    expect(read(cut).warnings).toEqual([expect.stringMatching(/middle of an entry/)]);
  });

  it("neither expands nor loads a declared entity", () => {
    const growing = Array.from({ length: 30 }, (_, n) => `<!ENTITY e${n + 1} "&e${n};&e${n};">`).join("");
    const doctype = `<!DOCTYPE rss [<!ENTITY e0 "ha">${growing}<!ENTITY own SYSTEM "${import.meta.url}">]>`;
    expect(read(doctype + rss("<title>&e30; &own;</title><link>/a</link>")).entries[0]?.title).toBe("&e30; &own;");
  });
});

describe("an entry's link and title", () => {
  it.each([
    ["a permalink GUID", rss(`<guid>${SITE}/a</guid>`), "/a"],
    ["an enclosure", rss('<guid isPermaLink="false">7</guid><enclosure url="/a.mp3"/>'), "/a.mp3"],
    ["a link before a GUID", rss(`<guid>${SITE}/?p=7</guid><link>a</link>`), "/news/a"],
    ["a link after self", rss('<atom:link rel="self" href="/s"/><link> /a </link>'), "/a"],
    [
      "a link after replies",
      atom('<link rel="self" href="/s"/><link rel="replies" href="/r"/><link href="/a"/>'),
      "/a",
    ],
    [
      "the HTML alternate",
      atom('<link type="application/pdf" href="/a.pdf"/><link type="text/html" href="/a"/>'),
      "/a",
    ],
    ["its own, not its source's", atom('<source><link href="/s"/></source><link xml:base="/x/" href="a"/>'), "/x/a"],
    [
      "any prefix",
      '<a:feed xmlns:a="http://www.w3.org/2005/Atom"><a:entry><a:link href="/a"/></a:entry></a:feed>',
      "/a",
    ],
    ["RSS 1.0's about", `<rdf:RDF><channel/><item rdf:about="${SITE}/a"/></rdf:RDF>`, "/a"],
    ["JSON Feed's", '{"version":"https://jsonfeed.org/version/1.1","items":[{"url":"/a","external_url":"/x"}]}', "/a"],
  ])("chooses %s", (_name, text, path) => {
    expect(paths(text)).toEqual([path]);
  });

  it("counts entries that have no web link", () => {
    const feed = read(rss("<guid>12345</guid>", "<link>javascript:alert(1)</link>", "<link/>", "<link>/a</link>"));
    expect(feed).toMatchObject({ withoutUrl: 3, warnings: ["3 entries have no web link."], entries: { length: 1 } });
  });

  it.each([
    [rss("<title><![CDATA[A <em>new</em> caf&eacute;]]></title><link>/a</link>"), "A new café"],
    [rss("<title>Vec&lt;T&gt; and &lt;b&gt;</title><link>/a</link>"), "Vec<T> and <b>"],
    [atom('<title>Use &lt;b&gt;x&lt;/b&gt;</title><link href="/a"/>'), "Use <b>x</b>"],
    [atom('<title type="xhtml"><div>A <b>bold</b> one</div></title><link href="/a"/>'), "A bold one"],
  ])("gives a title as text (%#)", (text, title) => {
    expect(read(text).entries[0]?.title).toBe(title);
  });
});

describe("dates", () => {
  const now = Date.parse("2025-06-01T00:00:00Z");
  it.each([
    "Tue, 05 Mar 2024 14:30:00 GMT",
    "5 Mar 24 09:30 EST",
    "Tuesday, 05-Mar-24 14:30:00 UT",
    "March 5th, 2024 at 2:30 p.m.",
    "Tue Mar 05 2024 15:30:00 GMT+0100 (Central European Time)",
    "Tue Mar  5 14:30:00 UTC 2024",
    "mar, 05 mar 2024 15:30:00 CET",
    "Di, 5. März 2024 15:30:00 +0100",
    "05.03.2024 14:30",
    "2024-03-05T20:00:00.000+05:30",
    "2024/3/5 14:30",
    "20240305T143000Z",
    "1709649000",
  ])("reads %s", (text) => {
    expect(parseDate(text, now)).toBe("2024-03-05T14:30:00.000Z");
  });

  it.each([
    ...["", "yesterday", "Volume 12", "03/05/2024", "2024-02-30", "5 Mar 2024 14:30 IST", "2099-01-01", "5 Mar 45"],
    ...["0001-01-01T00:00:00Z", "Thu, 01 Jan 1970 00:00:00 +0000", "2024-03-05T25:61:00Z"],
  ])("gives null for %j", (text) => {
    expect(parseDate(text, now)).toBeNull();
  });

  it("reads a two-digit year of the last century, and a day that can only be one", () => {
    expect(parseDate("31 Dec 99", now)).toBe("1999-12-31T00:00:00.000Z");
    expect(parseDate("03/25/2024", now)).toBe("2024-03-25T00:00:00.000Z");
  });
});

describe("sitemaps", () => {
  const sitemap = `<urlset xmlns:n="http://www.google.com/schemas/sitemap-news/0.9"><url>
    <image:image><image:loc>/a.png</image:loc></image:image><loc>/a</loc><lastmod>2024-03-06</lastmod>
    <n:news><n:title>Hello</n:title><n:publication_date>2024-03-05</n:publication_date></n:news></url></urlset>`;

  it("reads one that is gzipped once, twice or not at all, with its news title and dates", () => {
    for (const bytes of [Buffer.from(sitemap), gzipSync(sitemap), gzipSync(gzipSync(sitemap))]) {
      expect(read(bytes).entries).toEqual([
        {
          url: `${SITE}/a`,
          title: "Hello",
          publishedAt: "2024-03-05T00:00:00.000Z",
          updatedAt: "2024-03-06T00:00:00.000Z",
        },
      ]);
    }
  });

  it("tells a sitemap from the pages beside it", () => {
    const mixed = read("<urlset><url><loc>/a</loc></url><sitemap><loc>/more.xml</loc></sitemap></urlset>");
    expect(mixed).toMatchObject({ entries: [{ url: `${SITE}/a` }], sitemaps: [`${SITE}/more.xml`] });
  });

  it("reads 50,000 URLs", () => {
    const urls = Array.from({ length: 50_000 }, (_, n) => `<url><loc>/${n}</loc></url>`);
    expect(paths(`<urlset>${urls.join("")}</urlset>`).slice(49_999)).toEqual(["/49999"]);
  });

  it("reads a text sitemap, but not prose with a link in it", () => {
    expect(paths(`${SITE}/a\r\n\r\n${SITE}/b\r`)).toEqual(["/a", "/b"]);
    expect(() => read(`Notes\nSee\n${SITE}/a`)).toThrow(/not a feed/);
  });
});

describe("listings", () => {
  const page = `<!doctype html><title>News</title><base href="/news/">
    <link rel="alternate" type="application/rss+xml" href="/comments/feed">
    <link rel="alternate" type="application/atom+xml" href="all.atom">
    <header><a href="/about">About</a></header><nav><a href="/shop">Shop</a></nav>
    <article class="card"><a href="one"><img></a><header><h2><a href="one#top">First</a></h2></header>
      <time datetime="2024-03-05">Tuesday</time><a rel="tag" href="/tags/x">x</a></article>
    <article class="card"><h2><a href="https://other.example/two">Second</a></h2></article>
    <a href="/">Home</a><a href="mailto:news@example.com">Write</a><a href="?page=2">Older posts »</a>`;

  it("takes the site's own content links when there is no selector", () => {
    expect(read(page)).toMatchObject({
      kind: "listing",
      entries: [{ url: `${SITE}/news/one`, title: "First", publishedAt: "2024-03-05T00:00:00.000Z" }],
      next: `${SITE}/news/?page=2`,
      feeds: [`${SITE}/news/all.atom`, `${SITE}/comments/feed`],
    });
  });

  it.each([".card", ".card h2 a"])("takes what the selector %s picks, on any host", (selector) => {
    expect(read(page, { selector }).entries.map((entry) => entry.title)).toEqual(["First", "Second"]);
  });

  it("does not take a page that quotes a feed for that feed", () => {
    expect(read(`<!-- <rss> --><html><xmp>${rss("<link>/a</link>")}</xmp>`).kind).toBe("listing");
  });
});

describe("limits and refusals", () => {
  it.each([
    ["an empty body", () => " \n", /empty/],
    ["a PDF", () => "%PDF-1.7 <rdf:RDF><item/>", /not a feed/],
    ["other JSON", () => '{"items":[]}', /not a feed/],
    ["a cut JSON Feed", () => '{"version":"https://jsonfeed.org/version/1","items":[', /not valid JSON/],
    ["OPML", () => "<opml><body/></opml>", /--list/],
    ["cut gzip", () => gzipSync(rss()).subarray(0, 30), /gzip data is damaged/],
    ["gzip that expands too far", () => gzipSync(Buffer.alloc(MAX_FEED_BYTES + 1), { level: 1 }), /limit of 64 MB/],
    ["deep XML", () => rss("<a>".repeat(50_000)), `limit of ${MAX_DEPTH}`],
    ["deep HTML", () => `<html>${"<div>".repeat(50_000)}`, `limit of ${MAX_DEPTH}`],
    ["too many entries", () => `{"feed_url":"","items":[${"0,".repeat(MAX_ENTRIES)}0]}`, `limit of ${MAX_ENTRIES}`],
  ])("refuses %s and names the cause", (_name, make, message) => {
    expect(() => read(make())).toThrow(message);
  });
});
