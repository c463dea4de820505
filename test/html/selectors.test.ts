import { expect, test } from "vitest";
import type { Selectors } from "../../shared/formats/document.ts";
import { extractHtml } from "../../shared/formats/html/extract-html.ts";
import { paragraphs, sentence, sitePage, URL_OF_PAGE } from "./pages.ts";

const PAGE = sitePage(
  `<article>${paragraphs("pears", 4)}<p id="count">Read 41 times since it was first put up. <img src="/eye.png"></p></article>
   <aside><p class="price">Pears 3.20 <i hidden>old</i></p><p>Ask us</p><p class="price"><a href="/p">Plums</a> 4.10</p></aside>`,
);
const read = (selectors: Selectors) => extractHtml(PAGE, { url: URL_OF_PAGE, ...selectors });

test.each([".price", "html > body aside p:not(:nth-child(2))", "aside p:first-child, P[class^=pri]"])(
  "the content selector %s keeps all its matches and nothing else",
  (content_selector) => {
    expect(read({ content_selector })).toMatchObject({ text: "Pears 3.20\n\nPlums 4.10", completeness: "complete" });
  },
);

test("what is dropped leaves the text, the Markdown and the pictures", () => {
  expect(read({}).text).toContain("41 times");
  const found = read({ drop_selectors: [".absent", "#count"] });
  expect(found.text.endsWith(sentence("pears 4"))).toBe(true);
  expect(found.markdown).not.toMatch(/41|eye/);
  expect(found.metadata.picture_urls).toEqual([]);
  expect(read({ content_selector: ".price", drop_selectors: ["a"] }).text).toBe("Pears 3.20\n\n4.10");
});

test("a content selector that matches nothing says so, and the text is found without it", () => {
  expect(read({ content_selector: "#gone" })).toMatchObject({
    text: read({}).text,
    skipped: [expect.stringContaining('"#gone" matches nothing')],
  });
});

test("a selector that is not CSS is refused by name", () => {
  expect(() => read({ drop_selectors: ["p["] })).toThrow(/"p\[" is not a CSS selector/);
});
