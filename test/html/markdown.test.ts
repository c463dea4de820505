import { expect, test } from "vitest";
import { htmlToText } from "../../shared/formats/html/extract-html.ts";
import { extract, page, sentence } from "./pages.ts";

test.each([
  ["headings", "<h1>One</h1><h3>C <b>sharp</b> #</h3>", "# One\n\n### C sharp \\#"],
  ["emphasis", "<p>a <b>bold </b>and <i>slanted</i> word", "a **bold** and *slanted* word"],
  ["line breaks", "a<br>b<br><br>c", "a  \nb\n\nc"],
  ["nested lists", "<ol start=9><li>a<ul><li>b<li>c</ul><li><p>d<p>e</ol>", "9. a\n   - b\n   - c\n10. d\n\n    e"],
  ["quotations", "<blockquote><p>a<p>b</blockquote>c", "> a\n>\n> b\n\nc"],
  ["code that holds a fence", "<pre>\n  a\n```\n&lt;b&gt;</pre>", "````\n  a\n```\n<b>\n````"],
  ["inline code", "<code>a*b</code> <code>`</code>", "`` a*b ` ``"],
  [
    "tables with spans",
    "<table><tr><th colspan=2>a<th>b<tr><td rowspan=2>c<td>d|e<td>f<tr><td>g<td>h</table>",
    "| a |  | b |\n| --- | --- | --- |\n| c | d\\|e | f |\n|  | g | h |",
  ],
  [
    "text that looks like Markdown",
    "<p># a<p>1. b<p>- *c* [d](e) snake_case _f_",
    "\\# a\n\n1\\. b\n\n\\- \\*c\\* \\[d\\](e) snake_case \\_f\\_",
  ],
  ["text that looks like HTML", "&lt;script&gt; &amp;amp; R&amp;D", "\\<script> \\&amp; R&D"],
  ["XHTML's empty elements", '<title/><script src="a"/><p>a<a id="n"/> b</p><h2/>c', "a b\n\nc"],
])("Markdown keeps %s", (_, html, markdown) => {
  expect(htmlToText(html).markdown).toBe(markdown);
});

test("plain text has no marks, and a tab between cells", () => {
  const html = "<h2>a</h2><ul><li><b>b</b><li>c*</ul><table><tr><td>d<td>e</table><nav>f</nav><style>g</style>";
  expect(htmlToText(html).text).toBe("a\n\nb\nc*\n\nd\te\n\nf");
});

function linked(href: string, head = "") {
  return extract(page(`<p>${sentence("links")} Look!<a href="${href}">here</a></p>`, head)).markdown?.split("Look")[1];
}

test("links are made absolute, and cannot end early or become images", () => {
  expect(linked("../a (b).html")).toBe("\\![here](https://orchard.example/a%20%28b%29.html)");
  expect(linked("a", '<base href="/docs/">')).toBe("\\![here](https://orchard.example/docs/a)");
  expect(linked("mailto:desk@orchard.example")).toBe("\\![here](mailto:desk@orchard.example)");
});

test.each([
  "javascript:alert(1)",
  " JaVa\tScript:alert(1)",
  "&#106;avascript:alert(1)",
  "data:text/html,a",
  "file:///a",
])("a link to %j is only its text", (href) => {
  expect(linked(href)).toBe("!here");
});
