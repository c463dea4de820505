import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { LarderError } from "../../shared/base/errors/larder-error.ts";
import { storableText } from "../../shared/base/text/storable.ts";
import { urlIdentity } from "../../shared/base/urls/identity.ts";
import { parseFeed } from "../../shared/formats/feeds/parse-feed.ts";
import { readUrlList } from "../../shared/formats/lists/read-list.ts";

const FEEDS = [
  "<rss><channel><item><title>A</title><link>https://example.com/a</link><pubDate>5 Mar 24 09:30 EST</pubDate></item>",
  '<feed xml:base="/x/"><entry><title type="html">A</title><link href="a"/><updated>2024-03-05T09:30:00Z</updated></entry>',
  "<urlset><url><loc>https://example.com/a</loc><lastmod>2024-03-05</lastmod></url></urlset>",
  '{"version":"https://jsonfeed.org/version/1","items":[{"url":"https://example.com/a","title":"A","attachments":[]}]}',
  '<html><base href="/x/"><main><li><a href="a">A</a><time>2024-03-05</time></li><a rel="next" href="?p=2">n</a>',
  "https://example.com/a\nhttps://example.com/b",
];
const LISTS = [
  "# Notes\n- [A](https://example.com/a)\nexample.com/b",
  'sep=;\ntitle;url\n"A";https://example.com/a\nB;"https://example.com/b"',
  '<opml><outline text="A" xmlUrl="https://example.com/a"/></opml>',
  '<DL><DT><A HREF="https://example.com/a">A</A></DL>',
  '{"roots":{"bar":{"children":[{"name":"A","url":"https://example.com/a"}]}}}',
];
const SPLINTERS = [
  ...["", "<", ">", "</", "/>", "&", '"', "'", "=", "\n", "\r", ",", ";", "\t", "\0", "%", ":", "[", "{", "\\", "9999"],
  ...["<![CDATA[", "]]>", "<!--", "<item>", "</item>", "&#0;", "&#xD800;", "\\ud800", "\\u0000", "__proto__", "é🍞"],
];

/** A sample with pieces cut out and syntax pasted in. */
function damaged(samples: string[]) {
  const edits = fc.array(fc.tuple(fc.nat(130), fc.nat(6), fc.constantFrom(...SPLINTERS)), { maxLength: 5 });
  return fc
    .tuple(fc.constantFrom(...samples), edits, fc.constantFrom("utf8", "latin1", "utf16le"))
    .map(([sample, changes, encoding]) => {
      const text = changes.reduce((each, [at, cut, paste]) => each.slice(0, at) + paste + each.slice(at + cut), sample);
      return Buffer.from(text, encoding);
    });
}

describe("damaged input", () => {
  it.each([
    ["feed", FEEDS, (bytes: Buffer) => parseFeed(bytes, { base: "https://example.com/feed" })],
    ["list", LISTS, (bytes: Buffer) => readUrlList(bytes)],
  ])("a %s gives storable entries with web URLs, or a refusal", (_name, samples, parse) => {
    let entriesSeen = 0;
    fc.assert(
      fc.property(damaged(samples), (bytes) => {
        let entries: { url: string; title: string | null }[] = [];
        try {
          entries = parse(bytes).entries;
        } catch (error) {
          if (!(error instanceof LarderError)) throw error;
        }
        for (const { url, title } of entries) {
          expect(urlIdentity(url)).toMatch(/^https?:\/\//);
          expect(title && storableText(title)).toBe(title);
          entriesSeen++;
        }
      }),
      { seed: 1, numRuns: 1500 },
    );
    expect(entriesSeen).toBeGreaterThan(300);
  });
});
