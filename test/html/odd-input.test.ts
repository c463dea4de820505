import fc from "fast-check";
import { marked } from "marked";
import { expect, test } from "vitest";
import { htmlToText } from "../../shared/formats/html/extract-html.ts";
import { MAX_NESTING } from "../../shared/formats/html/open-elements.ts";
import { extract, paragraphs, sentence, sitePage } from "./pages.ts";

const RUNS = { seed: 20_260_101, numRuns: 500 };
const TAGS = "p div span a b i code pre h1 h2 ul ol li table tr td th blockquote br article main nav form".split(" ");
const ATTRIBUTES = [
  "",
  ' href="/a"',
  ' href="javascript:a"',
  ' class="ad"',
  ' class="post author"',
  " hidden",
  " colspan=99999999",
  " rowspan=-1",
  "/",
];
const MARKUP_LOOKALIKES = [
  ..."` `` ``` * ** _ # - + = 1. | \\ ! [ ] ( ) : ~~~ &gt; &amp;lt; &amp;".split(" "),
  ...["&lt;img src=x&gt;", "![a](//far.example/a)", "[a](javascript:a)", "[a]: /b", " ", "\n", "    ", "word"],
];

const tag = fc.constantFrom(...TAGS);
const wellFormedPiece = fc.oneof(
  fc.tuple(tag, fc.constantFrom(...ATTRIBUTES)).map(([name, attribute]) => `<${name}${attribute}>`),
  tag.map((name) => `</${name}>`),
  fc.constantFrom(...MARKUP_LOOKALIKES),
  fc.constantFrom(...MARKUP_LOOKALIKES),
);
const brokenPiece = fc.oneof(
  wellFormedPiece,
  fc.string({ unit: "binary", maxLength: 6 }),
  fc.constantFrom(
    "<",
    "</",
    "<!--",
    "<script>",
    "<svg>",
    "<title>",
    '<a href="',
    "&#x110000;",
    "<![CDATA[",
    sentence("chance"),
  ),
);
const soupOf = (piece: fc.Arbitrary<string>) =>
  fc.array(piece, { maxLength: 60, size: "max" }).map((pieces) => pieces.join(""));

test("any tag soup gives a result, which is complete exactly when it has text", () => {
  fc.assert(
    fc.property(soupOf(brokenPiece), (html) => {
      const { text, completeness, skipped } = extract(html);
      expect(completeness).toBe(text.trim() ? "complete" : "empty");
      expect(skipped).toHaveLength(text ? 0 : 1);
    }),
    RUNS,
  );
});

test("no text becomes HTML, an image or a link off the web when the Markdown is rendered", () => {
  fc.assert(
    fc.property(soupOf(wellFormedPiece), (html) => {
      for (const markdown of [htmlToText(html).markdown, extract(html).markdown ?? ""]) {
        marked.walkTokens(marked.lexer(markdown), (token) => {
          expect(["html", "image", "def"]).not.toContain(token.type);
          if (token.type === "link") expect(token.href).toBe("https://orchard.example/a");
        });
      }
    }),
    RUNS,
  );
});

test("a whole document keeps every word once, however its tags are nested", () => {
  const tags = wellFormedPiece.filter((piece) => piece.startsWith("<"));
  fc.assert(
    fc.property(fc.array(tags, { maxLength: 60, size: "max" }), (pieces) => {
      const { text } = htmlToText(pieces.map((piece, i) => `${piece} w${i} `).join(""));
      expect(text.split(/\s+/).filter(Boolean).sort()).toEqual(pieces.map((_, i) => `w${i}`).sort());
    }),
    RUNS,
  );
});

test("line endings, indentation and a byte order mark make no difference", () => {
  const html = sitePage(`<article>\n<h1>Pears</h1>\n${paragraphs("pears", 5)}\n</article>`);
  expect(extract(`\ufeff${html.replaceAll("\n", "\r\n\t")}`)).toEqual(extract(html));
});

test.each(["<div>", "<font>", "<blockquote>", "<ul><li>", "<table><tr><td>"])(
  "%s nested to just under the limit is read",
  (open) => {
    const depth = Math.floor(MAX_NESTING / (open.split("<").length - 1)) - 1;
    expect(extract(open.repeat(depth) + sentence("depth")).text).toBe(sentence("depth"));
  },
);

test("nesting past the limit is refused by name", () => {
  const refusal = expect.objectContaining({
    code: "LIMIT_EXCEEDED",
    message: expect.stringContaining(`${MAX_NESTING}`),
  });
  expect(() => extract("<div>".repeat(50_000))).toThrow(refusal);
  expect(() => htmlToText("<b>".repeat(50_000))).toThrow(refusal);
});

test.each(["<p>", "<li>", "<tr><td>", "<p><font>", "<dd>"])("%s left open 12,000 times is not nesting", (open) => {
  expect(htmlToText(`${open}word`.repeat(12_000)).text.match(/word/g)).toHaveLength(12_000);
});
