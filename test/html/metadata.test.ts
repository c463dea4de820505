import { afterEach, describe, expect, test, vi } from "vitest";
import { extract, jsonLd, page, paragraphs, sitePage } from "./pages.ts";

const TEXT = paragraphs("pears", 6);
const meta = (name: string, content: string) => `<meta property="${name}" content="${content}">`;

afterEach(() => vi.unstubAllEnvs());

describe("the title", () => {
  test.each([
    ["<title>Keeping pears | Fruit Weekly</title>", "", "Keeping pears"],
    ["<title>Orchard – Keeping pears</title>", "", "Keeping pears"],
    [`<title>Pears - Fruit Growers Weekly</title>${meta("og:site_name", "Fruit Growers Weekly")}`, "", "Pears"],
    ["<title>Pears - how to keep them until spring</title>", "", "Pears - how to keep them until spring"],
    ["<title>Pears &amp; quinces</title>", "", "Pears & quinces"],
    ["<title>Untitled Document</title>", "<h1>Keeping pears</h1>", "Keeping pears"],
    ["<title>Fruit Weekly</title>", "<h1>Keeping pears</h1>", "Keeping pears"],
    [
      "<title>Ten tips you must see</title>",
      "<h1>How to keep pears until spring</h1>",
      "How to keep pears until spring",
    ],
    ["<title>Keeping pears - Fruit Weekly</title>", "<h1>Fruit Weekly</h1><h2>Keeping pears</h2>", "Keeping pears"],
    ["<title>Keeping pears</title>", '<header><h1><a href="/">Fruit Weekly</a></h1></header>', "Keeping pears"],
    ["", "<svg><title>An icon</title></svg>", null],
  ])("of %s %s is %s", (head, heading, title) => {
    expect(extract(page(heading + TEXT, head)).title).toBe(title);
  });
});

describe("the author", () => {
  const graph = {
    "@graph": [
      { "@type": "Article", author: [{ "@id": "#a" }, "Cellar Desk"] },
      { "@id": "#a", name: "Orchard Desk" },
    ],
  };

  test.each([
    [jsonLd(graph), "", "Orchard Desk, Cellar Desk"],
    [
      `<script type="application/ld+json">{broken</script><meta name="Author" content="Orchard Desk">`,
      "",
      "Orchard Desk",
    ],
    [meta("article:author", "https://social.example/desk"), "<p>By Orchard Desk | 3 May 2024</p>", "Orchard Desk"],
    [
      "",
      '<div class="byline">Written by <a rel="author" href="/desk">Orchard Desk</a>, with pictures</div>',
      "Orchard Desk",
    ],
    ["", '<div class="comments"><b class="author">A reader</b></div>', null],
    [meta("citation_author", "Reed, Ada") + meta("citation_author", "Bo Lind"), "", "Ada Reed, Bo Lind"],
    [meta("author", "orchard.example"), "<p>Von Ada Reed und Bo Lind | 3. Mai 2024</p>", "Ada Reed, Bo Lind"],
    ["", "<div>Ein Artikel von <b>Ada Reed</b></div>", "Ada Reed"],
    ["", "<p>Par Ada Reed</p>", "Ada Reed"],
    ["", "<p>Автор: Анна Петрова</p>", "Анна Петрова"],
    ["", "<p>作者：李明</p>", "李明"],
    ["", "<p>Von Anfang an dabei</p>", null],
  ])("of %s %s is %s", (head, byline, author) => {
    expect(extract(sitePage(`<h1>Keeping pears</h1>${byline}${TEXT}`, head)).author).toBe(author);
  });
});

describe("the date", () => {
  test.each([
    ["2024-05-03", "2024-05-03T00:00:00.000Z"],
    ["2024-05-03T10:30:00", "2024-05-03T10:30:00.000Z"],
    ["2024-05-03T01:30:00.250+05:30", "2024-05-02T20:00:00.000Z"],
    ["2024-05-03 10:30:00 -0700", "2024-05-03T17:30:00.000Z"],
    ["Fri, 03 May 2024 10:30:00 GMT", "2024-05-03T10:30:00.000Z"],
    ["May 3rd, 2024 at 1:05 pm EDT", "2024-05-03T17:05:00.000Z"],
    ["3. März 2024", "2024-03-03T00:00:00.000Z"],
    ["2024年5月3日", "2024-05-03T00:00:00.000Z"],
    ["25/03/2024", "2024-03-25T00:00:00.000Z"],
    ["03/04/2024", null],
    ["2024-02-30", null],
    ["0001-01-01T00:00:00Z", null],
    ["yesterday", null],
    ["3 May 2024 09:00 AEST", "2024-05-02T23:00:00.000Z"],
    ["2024-05-03 09:00 KST", "2024-05-03T00:00:00.000Z"],
    ["2024-05-03 09:00 UTC+8", "2024-05-03T01:00:00.000Z"],
    ["2024-05-03 09:00 +5:30", "2024-05-03T03:30:00.000Z"],
    ["3 May 2024, 09:00 IST", "2024-05-03T00:00:00.000Z"],
    ["03.05.2024, 09:00 Uhr MESZ", "2024-05-03T07:00:00.000Z"],
    ["Decision 3, 2024", null],
    ["Marathon 3, 2024", null],
  ])("%s is %s in any time zone", (written, date) => {
    vi.stubEnv("TZ", "Pacific/Auckland");
    expect(extract(page(TEXT, meta("article:published_time", written))).published_at).toBe(date);
  });

  test.each([
    ["ru", "23 марта 2021"],
    ["pl", "wtorek, 23 marca 2021 r."],
    ["hr", "23. ožujka 2021."],
    ["fi", "23. maaliskuuta 2021"],
    ["tr", "23 Mart 2021 Salı"],
    ["el", "23 Μαρτίου 2021"],
    ["hu", "2021. március 23."],
    ["pt", "23 de março de 2021"],
    ["ar", "٢٣ مارس ٢٠٢١"],
    ["he", "23 במרץ 2021"],
    ["hi", "23 मार्च 2021"],
    ["th", "23 มีนาคม 2564"],
    ["vi", "ngày 23 tháng 3 năm 2021"],
    ["ko", "2021년 3월 23일"],
    ["", "23 березня 2021"],
  ])("is read as a page in %j shows it: %s", (language, shown) => {
    const html = page(`<h1>Pears</h1><div>${shown}</div>${TEXT}`).replace("<html>", `<html lang="${language}">`);
    expect(extract(html).published_at).toBe("2021-03-23T00:00:00.000Z");
  });

  test("has its day first in a language that always puts it there", () => {
    const html = page(`<h1>Poires</h1><div>03/04/2024</div>${TEXT}`).replace("<html>", '<html lang="fr">');
    expect(extract(html).published_at).toBe("2024-04-03T00:00:00.000Z");
  });

  test("is read beside the headline, publication before revision", () => {
    const html = page(`<h1>Pears</h1><p>Updated <time datetime="2025-01-01">today</time></p><p>3 May 2024</p>${TEXT}`);
    expect(extract(html).published_at).toBe("2024-05-03T00:00:00.000Z");
  });
});

test("the language, lead image, description and canonical URL are those declared", () => {
  const head = `${meta("og:image", "/pear.jpg")}<meta name="description" content="On pears"><link rel="canonical" href="pears-2">`;
  expect(extract(page(TEXT, head).replace("<html>", '<html lang="EN-gb">'))).toMatchObject({
    language: "en",
    lead_image_url: "https://orchard.example/pear.jpg",
    metadata: { description: "On pears", canonical_url: "https://orchard.example/notes/pears-2" },
  });
});

test("the lead image is otherwise the first large picture in the text, and never a script", () => {
  const html = sitePage(
    `<article><img src="icon.png" width="16"><img src="big.jpg">${TEXT}</article>`,
    meta("og:image", "javascript:a"),
  );
  expect(extract(html).lead_image_url).toBe("https://orchard.example/notes/big.jpg");
});

test("a canonical URL that names the home page is believed only there", () => {
  const html = page(TEXT, '<link rel="canonical" href="https://orchard.example/">');
  expect(extract(html).metadata.canonical_url).toBeNull();
  expect(extract(html, "https://orchard.example/?id=2").metadata.canonical_url).toBeNull();
  expect(extract(html, "https://orchard.example/?utm_source=a").metadata.canonical_url).toBe(
    "https://orchard.example/",
  );
});
