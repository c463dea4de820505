import { describe, expect, test } from "vitest";
import { extract, jsonLd, page, paragraphs, sentence, sitePage, times } from "./pages.ts";

const BODY = [1, 2, 3, 4, 5, 6].map((n) => sentence(`pears ${n}`)).join("\n\n");
const teasers = (count: number) =>
  times(
    count,
    (n) =>
      `<div class="c"><h3><a href="/t/${n}">A long look at orchard number ${n}</a></h3><p>${sentence(`teaser ${n}`)}</p></div>`,
  );

describe("an article", () => {
  test("is its body alone, under its headline in the Markdown", () => {
    const { text, markdown, completeness } = extract(
      sitePage(
        `<article><h1>Keeping pears</h1><div class="byline">By the Orchard Desk</div>${paragraphs("pears", 6)}</article>`,
      ),
    );
    expect(text).toBe(BODY);
    expect(markdown).toBe(`# Keeping pears\n\n${BODY}`);
    expect(completeness).toBe("complete");
  });

  test.each([
    ["a share bar", `<div class="shareBar">Pass this on to a friend who likes fruit</div>`],
    ["a caption", `<figure><img src="a.jpg"><figcaption>${sentence("a picture")}</figcaption></figure>`],
    ["an advert's label", "<div>Advertisement</div>"],
    ["a pointer to another page", `<p>Read more: <a href="/plums">Why plums split</a> after rain</p>`],
    ["hidden text", `<p style="display: none">${sentence("secrets")}</p>`],
    ["teasers", `<div>${teasers(3)}</div>`],
    ["a form", `<form><p>${sentence("signing up")}</p><input type="email"></form>`],
  ])("loses %s from its middle", (_, interruption) => {
    const [first, ...rest] = paragraphs("pears", 6).split("\n");
    const html = sitePage(
      `<article class="entry-content"><h1>Keeping pears</h1>${first}${interruption}${rest.join("")}</article>`,
    );
    expect(extract(html).text).toBe(BODY);
  });

  test.each([
    ["named", `<div id="comments">${paragraphs("a comment", 20)}</div>`],
    ["only headed", `<div><h2>20 comments</h2><div>${paragraphs("a comment", 20)}</div></div>`],
  ])("is not outweighed by comments that are %s as such", (_, comments) => {
    expect(extract(sitePage(`<div><h1>Keeping pears</h1>${paragraphs("pears", 6)}</div>${comments}`)).text).toBe(BODY);
  });

  test("is whole when adverts cut it into parts", () => {
    const part = (subject: string, count: number) => `<div><div class="part">${paragraphs(subject, count)}</div></div>`;
    const { text } = extract(
      sitePage(`<h1>Pears</h1><div>${part("pears", 14)}<div class="ad">Buy</div>${part("quinces", 1)}</div>`),
    );
    expect(text).toContain(sentence("pears 1"));
    expect(text).toContain(sentence("quinces 1"));
  });

  test("survives a wrapper that is named like boilerplate", () => {
    expect(extract(sitePage(`<h1>Pears</h1><div class="sidebar-layout">${paragraphs("pears", 6)}</div>`)).text).toBe(
      BODY,
    );
  });

  test("reads the same with its end tags left out, in capitals and in a layout table", () => {
    const sloppy = `<H1>Pears</H1><TABLE><TR><TD><A HREF=/>Home</A><TD>${paragraphs("pears", 6).replaceAll("</p>", "")}${"<P>".repeat(2)}</TABLE>`;
    expect(extract(sloppy).text).toBe(BODY);
  });

  test("is found in a script without spaces", () => {
    const line = "梨は涼しい屋根裏で春まで保存され、一つずつ紙に包まれて棚に並べられます。";
    expect(extract(sitePage(`<h1>梨の保存</h1><div>${times(12, () => `<p>${line}</p>`)}</div>`)).text).toBe(
      Array(12).fill(line).join("\n\n"),
    );
  });

  test("keeps the text on either side of a dropped block apart", () => {
    expect(extract(page(`<div>${sentence("a")}<div class="ad">Buy</div>${sentence("b")}</div>`)).text).toBe(
      `${sentence("a")}\n\n${sentence("b")}`,
    );
  });
});

describe("other kinds of page", () => {
  test.each(["post", "comment", "message"])("a thread of elements named %s keeps every one", (name) => {
    const post = (n: number) =>
      `<div class="${name}"><span class="username">grower${n}</span><div>${n === 1 ? paragraphs("the question", 15) : `<p>Reply number ${n}.</p>`}</div></div>`;
    const { text } = extract(sitePage(`<h1>Why do pears go brown?</h1><div>${times(4, post)}</div>`));
    for (const part of [sentence("the question 15"), "Reply number 2.", "grower4", "Reply number 4."])
      expect(text).toContain(part);
    expect(text).not.toMatch(/Menu|cookies|footer/);
  });

  test("a page of nothing but comments keeps them", () => {
    const { text } = extract(
      sitePage(`<h1>Guest book</h1>${times(5, (n) => `<div class="comment">${sentence(`visit ${n}`)}</div>`)}`),
    );
    for (const n of [1, 5]) expect(text).toContain(sentence(`visit ${n}`));
  });

  test("a listing keeps every entry", () => {
    const { text } = extract(sitePage(`<main><h1>Orchards</h1>${teasers(8)}</main>`));
    for (const n of [1, 8]) expect(text).toContain(`A long look at orchard number ${n}\n\n${sentence(`teaser ${n}`)}`);
  });

  test("a page of links keeps them", () => {
    const { text } = extract(
      sitePage(`<main><h1>Varieties</h1><ul>${times(30, (n) => `<li><a href="/${n}">Pear ${n}</a></li>`)}</ul></main>`),
    );
    expect(text).toContain("Pear 1\nPear 2");
  });

  test("a product keeps its price, description and figures, and loses other products", () => {
    const { markdown } = extract(
      sitePage(
        `<main><h1>Fruit press</h1><span class="price">€120</span><div>${paragraphs("the press", 3)}</div>
         <table><tr><th>Volume<td>12 l<tr><th>Weight<td>9 kg</table><div>${teasers(3)}</div></main>`,
        jsonLd({ "@type": "Product", name: "Fruit press" }),
      ),
    );
    for (const part of ["# Fruit press", "€120", sentence("the press 3"), "| Weight | 9 kg |"])
      expect(markdown).toContain(part);
    expect(markdown).not.toContain("teaser");
  });

  test("documentation keeps code, tables and lists, whatever their parts are called", () => {
    const { markdown } = extract(
      sitePage(`<main><h1>Settings</h1>${paragraphs("settings", 3)}<h2 id="comments-and-ads">Comments</h2>
        <pre><code class="language-sh"><span class="comment"># ripen</span>\npress --all</code></pre>
        <table><tr><th>Name<th>Default<tr><td><a href="/a">speed</a><td>2</table><ul><li>One<li>Two</ul></main>`),
    );
    for (const part of ["## Comments", "```sh\n# ripen\npress --all\n```", "| Name | Default |", "- One\n- Two"])
      expect(markdown).toContain(part);
  });

  test("a plain document keeps the short parts around its longest section", () => {
    const { text } = extract(
      page(`<h1>Pears</h1><p>A short guide.</p><section>${paragraphs("pears", 20)}</section><ul><li>Pick<li>Wrap</ul>`),
    );
    expect(text).toMatch(/^A short guide\..*Pick\nWrap$/s);
  });

  test("folded answers are kept, and a copy for narrow screens is not", () => {
    const { text } = extract(
      sitePage(`<main><h1>Help</h1>${paragraphs("help", 4)}<div class="wide">${sentence("copies")}</div><div class="narrow">${sentence("copies")}</div>
        <div class="accordion-panel" hidden>${sentence("answers")}</div></main>`),
    );
    expect(text).toContain(sentence("answers"));
    expect(text.split(sentence("copies"))).toHaveLength(2);
  });
});

describe("a slight page", () => {
  test.each([
    ["alone", page],
    ["within a site", sitePage],
  ])("keeps its heading and its one sentence, %s", (_, wrap) => {
    expect(extract(wrap("<h1>Closed today</h1><p>Back on Monday.</p>")).text).toBe("Closed today\n\nBack on Monday.");
  });

  test.each(["Just words", "<h1>Just words</h1>", "<div><span>Just words</span></div>", "<ul><li>Just words</ul>"])(
    "keeps the text of %s",
    (html) => {
      expect(extract(html).text).toBe("Just words");
    },
  );

  test.each(["", page(""), page("<img src=a.png>", "<title>A picture</title>")])(
    "is empty, with the reason, when it has no text",
    (html) => {
      expect(extract(html)).toMatchObject({ text: "", completeness: "empty", skipped: ["The page has no main text."] });
    },
  );

  test("is empty when it only asks for JavaScript", () => {
    const result = extract(
      page(
        `<noscript>You need to enable JavaScript to run this app.</noscript><div id="root"></div><script src="a.js"></script>`,
      ),
    );
    expect(result).toMatchObject({ text: "", completeness: "empty", skipped: [expect.stringContaining("rendering")] });
  });

  test("falls back on the article in its structured data or its noscript", () => {
    expect(extract(page("<div></div>", jsonLd({ "@type": "Article", articleBody: BODY }))).text).toBe(BODY);
    expect(extract(page(`<div></div><noscript>${paragraphs("pears", 6)}</noscript>`)).text).toBe(BODY);
  });
});

test("a standfirst in a box of its own opens the text", () => {
  const lead = `${sentence("the standfirst")} ${sentence("more of it")}`;
  const { text } = extract(
    sitePage(`<h1>Pears</h1><div><span>Orchard news</span></div><div><p>${lead}</p></div>
      <div class="article-body">${paragraphs("pears", 12)}</div>`),
  );
  expect(text.split("\n\n").slice(0, 2)).toEqual([lead, sentence("pears 1")]);
});

test("a box that asks to allow an embedded video is left out, in any language", () => {
  const box =
    "<div><p>Tämä sisältö tulee toiselta sivustolta, ja sen näyttäminen vaatii luvan.</p><button>Näytä</button></div>";
  expect(extract(sitePage(`<article>${paragraphs("a", 4)}${box}${paragraphs("b", 4)}</article>`)).text).not.toContain(
    "Tämä",
  );
});

test("a post keeps its writer and its own date, without the writer's rank and counts", () => {
  const post = (n: number) => `<div class="post"><div class="side-panel"><a href="/members/${n}">grower${n}</a>
    <div>Old hand</div><dl><dt>Joined<dd>1 May 2011<dt>Posts<dd>412</dl></div><div>${n} June 2024</div>
    <div class="words">${paragraphs(`reply ${n}`, 2)}</div><time></time></div>`;
  const { text } = extract(sitePage(`<div>${times(3, post)}</div>`), "https://orchard.example/threads/7");
  expect(text).toContain(`grower2\n\n2 June 2024\n\n${sentence("reply 2 1")}`);
  expect(text).not.toMatch(/Old hand|Joined|2011|412/);
});
