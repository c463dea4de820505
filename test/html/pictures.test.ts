import { expect, test } from "vitest";
import { extract, paragraphs, sentence, sitePage } from "./pages.ts";

const story = (middle: string) =>
  sitePage(`<article><h1>Pears</h1>${paragraphs("before", 3)}${middle}${paragraphs("after", 3)}</article>`);
const PICTURE = "![Crates](https://orchard.example/big.jpg)";

function between(markdown: string | null) {
  return markdown?.split(sentence("before 3"))[1]?.split(sentence("after 1"))[0]?.trim();
}

test.each([
  `<img src="/big.jpg" alt="Crates">`,
  `<img src="/small.jpg" srcset="/small.jpg 300w, /big.jpg 1200w,/middle.jpg 600w" alt="Crates">`,
  `<img src="data:image/gif;base64,R0lGOD" data-src="../big.jpg" width="1" height="1" alt="Crates">`,
  `<picture><source srcset="/small.jpg, /big.jpg 2x"><img src="/blank.gif" alt="Crates"></picture>`,
  `<img data-lazy-src="/big.jpg" alt="Crates"><noscript><img src="/big.jpg" alt="Crates"></noscript>`,
  `<p><a href="/zoom"><img src="/big.jpg" alt="Crates"></a></p>`,
])("%s keeps its place in the Markdown, and leaves the text alone", (html) => {
  const found = extract(story(html));
  expect(between(found.markdown)).toBe(PICTURE);
  expect(found.metadata.picture_urls).toEqual(["https://orchard.example/big.jpg"]);
  expect(found.text).toBe(extract(story("")).text);
});

test.each([
  `<figure><img src="/big.jpg" alt="Crates"><figcaption>The *loft* in May.</figcaption></figure>`,
  `<div class="wp-caption"><img src="/big.jpg" alt="Crates"><p class="wp-caption-text">The *loft* in May.</p></div>`,
  `<div><img src="/big.jpg" alt="Crates"><span>The *loft* in May.</span></div>`,
])("the caption in %s follows its picture in the Markdown alone", (html) => {
  const found = extract(story(html));
  expect(between(found.markdown)).toBe(`${PICTURE}\n\n*The \\*loft\\* in May.*`);
  expect(found.text).toBe(extract(story("")).text);
});

test.each([
  `<img src="/count.gif" width="1" height="1">`,
  `<img src="javascript:alert(1)" alt="a">`,
  `<div class="advert"><img src="/big.jpg"></div>`,
  `<div class="author"><img src="/big.jpg"> Ada Reed</div>`,
])("%s is no picture of the text", (html) => {
  const found = extract(story(html));
  expect(between(found.markdown)).toBe("");
  expect(found.metadata.picture_urls).toEqual([]);
});

test("alt text and addresses cannot end a picture early", () => {
  const { markdown } = extract(story(`<img src="/a (1).jpg" alt="a](b) <i>">`));
  expect(between(markdown)).toBe("![a\\](b) \\<i>](https://orchard.example/a%20%281%29.jpg)");
});

test("a picture in a list or a sentence does not cut it", () => {
  const found = extract(story(`<ul><li>one<li><img src="/big.jpg" alt="Crates">two<li>th<img src="/c.jpg">ree</ul>`));
  expect(found.text).toContain("one\ntwo\nthree\n\n");
  expect(between(found.markdown)).toBe(`- one\n- ${PICTURE}\n\n  two\n- three\n\n  ![](https://orchard.example/c.jpg)`);
});
