import { describe, expect, test } from "vitest";
import { rewriteCss } from "../../shared/formats/assets/rewrite-css.ts";
import { rewritePage } from "../../shared/formats/assets/rewrite-page.ts";
import { extractHtml } from "../../shared/formats/html/extract-html.ts";
import { story } from "./support.ts";

const SITE = "https://river.example";
/** Holds every asset but those that are called "lost". */
const resolve = (url, role) =>
  url.includes("lost") || role === "page" ? undefined : `/${role}${url.slice(SITE.length)}`;

describe("a replayed style sheet", () => {
  test.each([
    ["a { background: URL( 'x y.png' ) }", 'a { background: url("/image/css/x%20y.png") }'],
    ["a { mask: url(../s.svg#star), url(#own) }", 'a { mask: url("/image/s.svg#star"), url(#own) }'],
    [String.raw`a { cursor: url(a\(1\).png) }`, 'a { cursor: url("/image/css/a(1).png") }'],
    ["@import 'b.css' print; a { content: 'c.css' }", `@import url("/style/css/b.css") print; a { content: 'c.css' }`],
    ["@import url(lost.css); a { fill: url(lost.png) }", '@import url("data:text/css,"); a { fill: url("data:,") }'],
    ['a { b: image-set("a.png" type("image/png")) }', 'a { b: image-set(url("/image/css/a.png") type("image/png")) }'],
    [
      '@font-face { font-family: "A"; src: url(a.woff2), url(a.ttf) } a { b: url(c.svg) }',
      '@font-face { font-family: "A"; src: url("/font/css/a.woff2"), url("data:,") } a { b: url("/image/css/c.svg") }',
    ],
  ])("has %s rewritten", (css, expected) => expect(rewriteCss(css, `${SITE}/css/a.css`, resolve)).toBe(expected));

  test("keeps what only looks like a reference", () => {
    const css = `@namespace url(http://www.w3.org/2000/svg); /* url(a.png) */ a { content: "url(b.png)"; c: url("data:image/svg+xml,<a b='c'/>") }`;
    expect(rewriteCss(css, SITE, resolve)).toBe(css);
  });
});

describe("a replayed page", () => {
  test.each([
    ['<base href="/b/"><a href="c" ping="/p" onclick="x()">é &amp;</a>', `<a href="${SITE}/b/c">é &amp;</a>`],
    ['<script>a("<img src=x.png>")</script><meta http-equiv=refresh content=0><link rel=preconnect href=/>', ""],
    ['<iframe src="/f" width=3></iframe><object data="/o"></object>', '<iframe width="3"></iframe><object></object>'],
    ['<img src=lost.png srcset="a,1.png 1x, lost2.png 2x">', '<img srcset="/image/a,1.png 1x">'],
    [
      '<img class=lazyload src=lost.gif data-src="a.png?w=1&amp;h=2"><noscript><img src="a.png?w=1&h=2"></noscript>',
      '<img class="lazyloaded loaded" src="/image/a.png?w=1&amp;h=2" data-src="a.png?w=1&amp;h=2">',
    ],
    ["<noscript><img src=a.png></noscript><noscript>Switch scripts on</noscript>", '<img src="/image/a.png">'],
    [
      `<link rel=stylesheet href=a.css media=print onload="this.media='all'" integrity=x>`,
      '<link rel="stylesheet" href="/style/a.css" media="all">',
    ],
    ["<p style='background:url(a.png)'>", '<p style="background:url(&quot;/image/a.png&quot;)">'],
    ['<svg viewBox="0 0 1 1"><use href="#a"/></svg>', '<svg viewbox="0 0 1 1"><use href="#a"/></svg>'],
  ])("has %s rewritten", (html, expected) => expect(rewritePage(html, `${SITE}/a`, resolve)).toBe(expected));
});

describe("what a page leads to", () => {
  const behind = (path, inside, firstPath = path) =>
    extractHtml(story("weirs", { inside }), { url: SITE + path, firstUrl: SITE + firstPath }).metadata;

  test.each([
    ["/story.html", '<a href="story.html?page=2">2</a>', true],
    ["/2024/story-7/", '<a href="2/"><span>2</span></a>', true],
    ["/story?id=4&seite=2", '<a href="?id=4&seite=3">Nächste Seite</a>', true],
    ["/story.html", '<a href="story_2.html">下一页</a>', false],
    ["/p1.html", '<a rel="next" href="p2.html">On</a>', false],
    ["/story", 'Page 1 of 2 <a rel="next" href="/the-rest">On</a>', false],
  ])("%s goes on at %s", (path, link, is_sure) => {
    const url = new URL(/href="([^"]+)"/.exec(link)[1], SITE + path).href;
    expect(behind(path, link).next_page).toEqual({ url, is_sure });
  });

  test("a later page is numbered from the first", () => {
    expect(behind("/story/2", '<a href="1">1</a> <a href="3">3</a>', "/story").next_page.url).toBe(`${SITE}/story/3`);
  });

  test.each([
    ["/a-post/", '<link rel="next" href="/another-post/">'],
    ["/?p=123", '<a rel="next" href="/?p=124">Next</a>'],
    ["/comic/41", '<a rel="next" href="/comic/42">Next</a>'],
    ["/guide/install", '<a href="/guide/usage">Next page</a>'],
    ["/story/", '<a href="comment-page-2/">Next page</a>'],
    ["/category/rivers/", '<a rel="next" href="page/2/">Next page</a>'],
    ["/story?page=2", '<a href="?page=1">1</a> <a href="#note-3">3</a>'],
    ["/story", '<a href="https://other.example/story?page=2">Next page</a>'],
  ])("%s does not go on at %s", (path, link) => expect(behind(path, link).next_page).toBeUndefined());

  test.each([
    ['<object data="/files/7" type="application/pdf"></object>', ["/files/7"]],
    ['<iframe src="/pdfjs/web/viewer.html?file=%2Ffiles%2F7"></iframe>', ["/files/7"]],
    [`<iframe src="https://docs.example/gview?url=${SITE}/a.pdf&embedded=true"></iframe>`, ["/a.pdf"]],
    ['<iframe src="/get.php?file=a.pdf"></iframe>', ["/get.php?file=a.pdf"]],
    ['<iframe src="/map"></iframe><a href="/other.pdf">A report</a>', undefined],
  ])("%s embeds %s", (inside, paths) => {
    expect(behind("/a", inside).document_urls).toEqual(paths?.map((path) => SITE + path));
  });
});
