import { expect, test } from "vitest";
import { extract, paragraphs, sitePage } from "./pages.ts";

const POWER = "<msup><mn>10</mn><mn>4</mn></msup>";
const math = (inner: string, tex = "") =>
  `<math><semantics><mrow>${inner}</mrow><annotation encoding="application/x-tex">${tex}</annotation></semantics></math>`;
const fraction = (above: string, below: string) => `<mfrac>${above}${below}</mfrac>`;
const QUARTERS = fraction("<mn>3</mn>", "<mn>4</mn>");

function read(html: string) {
  const found = extract(sitePage(`<article>${paragraphs("pears", 4)}<p>It comes to ${html} in all.</p></article>`));
  const [text, markdown] = [found.text, found.markdown].map((each) => /comes to (.*) in all/.exec(each ?? "")?.[1]);
  return { text, markdown };
}

test.each([
  ["10<sup>6</sup>", "10⁶"],
  ["10<sup>&minus;3</sup> m<sup>2 </sup>each", "10⁻³ m² each"],
  ["2<sup>n+1</sup> or 10<sup>1.5</sup>", "2^(n+1) or 10^(1.5)"],
  ["H<sub>2</sub>O", "H₂O"],
  ["the 1<sup>st</sup> and 2<sup>ème</sup> Pear<sup>®</sup>", "the 1st and 2ème Pear®"],
  [math(QUARTERS), "3/4"],
  [`<math><semantics>${QUARTERS}<annotation>3 \\over 4</annotation></semantics></math>`, "3/4"],
  [`1${math(QUARTERS)}`, "1 3/4"],
  [math(`<mn>1</mn>${QUARTERS}`), "1 3/4"],
  [math(`<mn>1</mn><mo>&#x2064;</mo>${QUARTERS}`), "1 3/4"],
  [math(`<mn>2</mn><mo>&#x2062;</mo>${POWER}`), "2 10⁴"],
  [math("<mn>2</mn><mo>&#x2062;</mo><mn>3</mn>"), "2 3"],
  [math("<mn>1</mn><msup><mn>0</mn><mn>4</mn></msup>"), "10⁴"],
  [math("<msup><mi>x</mi><mi>a</mi></msup><mn>2</mn>"), "x^a 2"],
  [math(`${QUARTERS}<mo>&#x2062;</mo><mi>x</mi>`), "(3/4)x"],
  [math(`${QUARTERS}<mi>x</mi>`), "(3/4)x"],
  [math(fraction("<mrow><mi>a</mi><mo>+</mo><mn>1</mn></mrow>", "<msqrt><mn>2</mn></msqrt>")), "(a+1)/(√2)"],
  [math("<mi>y</mi><mo>=</mo><msubsup><mi>x</mi><mn>1</mn><mn>2</mn></msubsup>"), "y = x₁²"],
  [
    `<span class="katex"><span class="katex-mathml">${math(POWER, "10^4")}</span><span class="katex-html" aria-hidden="true">10<span>4</span></span></span>`,
    "10⁴",
  ],
  [
    `<span class="mwe-math-element"><span style="display: none">${math(QUARTERS)}</span><img alt="3 \\over 4" src="f.svg"></span>`,
    "3/4",
  ],
  [
    `<mjx-container><mjx-math>104</mjx-math><mjx-assistive-mml>${math(POWER)}</mjx-assistive-mml></mjx-container>`,
    "10⁴",
  ],
  [`<span class="MathJax_Preview">104</span><script type="math/tex">10^4</script>`, "10^4"],
  [`<span class="sfrac"><span>1</span><span class="sr-only">/</span><span>2</span></span>`, "1/2"],
  [`3<span class="frac"><sup>1</sup>/<sub>2</sub></span>`, "3 1/2"],
  [`<span class="frac"><sup>1</sup><sub>2</sub></span>`, "¹₂"],
  [`<span style="color: black">1,5</span><span lang="EN-GB" style="font-size: 11pt">00</span>`, "1,500"],
  [`<span>3</span><span style="margin-left: 1em">120</span>`, "3 120"],
  [`<span class="beds">3</span><span class="area">120 m</span><sup>2</sup>`, "3 120 m²"],
])("%s is %s, in the text and the Markdown", (html, written) => {
  expect(read(html)).toEqual({ text: written, markdown: written });
});

test.each([
  `1990<sup><a href="#note-3">3</a></sup>`,
  `1990<a href="#fn3"><sup>3</sup></a>`,
  `1990<a class="footnote-ref" href="#fn3">3</a>`,
  `1990<sup class="reference"><a href="#cite-3">[3]</a></sup>`,
])("the footnote's mark in %s stays apart from the number", (html) => {
  expect(read(html)).toEqual({ text: "1990[3]", markdown: "1990\\[3\\]" });
});
