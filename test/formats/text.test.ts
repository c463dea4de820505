import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { DOCX, extensionOf, isArchiveOrMedia } from "../../shared/base/mime/types.ts";
import { docx, paragraph, zip } from "../support/office-files.ts";
import { useParsers } from "../support/parsing.ts";
import { pdf, textAt } from "../support/pdfs.ts";

const { parse, request } = useParsers();
const example = (name: string) => parse(readFileSync(`examples/${name}`), { filename: name });
const utf16 = (text: string) => Buffer.from(text, "utf16le");

describe("the type of a file", () => {
  const report = pdf([textAt(72, 700, "Report")]);
  const page = "<!doctype html><title>Not found</title><p>No such report.";

  test.each([
    ["a PDF served as HTML", report, "text/html", "index.html", "application/pdf"],
    ["a PDF served as octets", report, "application/octet-stream", null, "application/pdf"],
    ["a PDF after a server's warning", `<b>Warning</b>\n${report}`, "text/html", null, "application/pdf"],
    ["an error page at a PDF's address", page, "application/pdf", "https://example.com/report.pdf", "text/html"],
    ["a page after a server's warning", `Notice: line 3\n${page}`, "text/html", null, "text/html"],
    ["XHTML", '<?xml version="1.0"?>\n<!-- x --><html xmlns="x">', "application/xml", null, "text/html"],
    ["a page in UTF-16", utf16(`\ufeff${page}`), null, null, "text/html"],
    ["UTF-16 without its mark", utf16("Plums and pears"), null, null, "text/plain"],
    ["text that mentions a PDF header", "Each starts with %PDF-1.4 or so.", null, null, "text/plain"],
    ["a README that opens with a tag", '<p align="center">Hi</p>\n# Jam', null, "README.MD", "text/markdown"],
    ["Markdown served as plain text", "# Jam", "text/plain", "https://example.com/a.md?raw=1", "text/markdown"],
    ["CSV that Windows calls Excel", "a,b\n1,2", "application/vnd.ms-excel", "a.csv", "text/csv"],
    ["JSON served as HTML", '{"a": "<b>x</b>"}', "text/html", null, "application/json"],
    ["a log that opens with a bracket", "[2026-01-02] started", null, null, "text/plain"],
    ["a feed served as HTML", "<rss><channel/></rss>", "text/html", null, "application/xml"],
    ["a drawing", '<?xml version="1.0"?><svg xmlns="x"/>', null, null, "image/svg+xml"],
    ["a Word file with no type list", docx(paragraph("Hi")), null, "a.zip", DOCX],
    ["an archive that holds a PDF", zip({ mimetype: report }), null, "a.pdf", "application/zip"],
    ["gzip named as a page", gzipSync(page), "text/html", "a.html", "application/gzip"],
    ["noise named as text", Buffer.alloc(400, "\x01\x02ab"), "text/plain", "a.txt", "application/octet-stream"],
  ])("is decided by its bytes: %s", async (_, content, declaredType, filename, mime) => {
    expect((await request(content, { declaredType, filename })).mime).toBe(mime);
  });

  test("gives its extension, and says whether it is kept whole", () => {
    expect(["text/html; charset=utf-8", DOCX, "constructor"].map(extensionOf)).toEqual(["html", "docx", "bin"]);
    expect(["application/zip", "video/mp4", DOCX].map(isArchiveOrMedia)).toEqual([true, true, false]);
  });

  test("that is unknown is kept with metadata only", async () => {
    expect(await parse(Buffer.alloc(400, 1))).toMatchObject({ completeness: "metadata_only", text: "" });
  });
});

describe("plain text", () => {
  const text = "Crème brûlée\n\nIt’s “ready” when the sugar cracks, and costs €4 at the café.";

  test.each([
    ["UTF-8 with a mark and CRLF", Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}\r\n`)],
    ["UTF-16", utf16(`\ufeff${text}`)],
    ["windows-1252", iconv.encode(text, "windows-1252")],
    ["a terminal's colours", Buffer.from(`\x1b[1;32m${text}\x1b[0m`)],
    ["decomposed accents", Buffer.from(text.normalize("NFD"))],
  ])("reads the same in %s", async (_, bytes) => {
    expect(await parse(bytes)).toMatchObject({ title: "Crème brûlée", text, completeness: "complete" });
  });

  test("loses ligatures and soft hyphens, but keeps superscripts and joiners", async () => {
    const { text } = await parse("The ﬁrst mar\u00admalade\u00a0pan: 2 m², می\u200cخواهم");
    expect(text).toBe("The first marmalade pan: 2 m², می\u200cخواهم");
  });

  test("holds nothing that Postgres refuses", async () => {
    const document = await parse('{"title": "a\\u0000b\\ud800", "k\\u0000": "\\udc00"}');
    expect(document).toMatchObject({ title: "ab\ufffd", text: "title: ab\ufffd\nk: \ufffd" });
  });

  test("that is blank is empty, never complete", async () => {
    expect(await parse(" \r\n\u200b\n")).toMatchObject({ completeness: "empty", skipped: ["The file has no text."] });
  });

  test("that is huge is read in part, and says so", async () => {
    const { text, ...rest } = await parse(`${"jam ".repeat(250)}\n`.repeat(11_000));
    expect(text.length).toBeLessThanOrEqual(10_000_000);
    expect(rest).toMatchObject({ completeness: "partial", skipped: ["Only the first 10,000,000 bytes were read."] });
  });

  test("that is a sample is partial, and does not end in half a character", async () => {
    const sample = Buffer.from("Confiture de mûres, gelée").subarray(0, -2);
    expect(await parse(sample, { truncated: true })).toMatchObject({
      text: "Confiture de mûres, gel",
      completeness: "partial",
    });
  });
});

describe("Markdown", () => {
  test("gives its heading, its front matter and text without markup", async () => {
    const document = await example("sourdough-starter.md");
    expect(document).toMatchObject({
      title: "Keeping a sourdough starter alive",
      author: "Larder maintainers",
      published_at: "2026-02-08T00:00:00.000Z",
    });
    expect(document.text).toContain("when the starter has doubled.");
    expect(document.markdown).toContain("## Feeding\n\n1. Keep 25 g");
  });

  test.each([
    ["4 March 2026", "2026-03-04T00:00:00.000Z"],
    ["03/04/2026", null],
  ])("reads the date %s only if it has one reading", async (date, published_at) => {
    expect(await parse(`---\ndate: ${date}\n---\nJam`, { filename: "a.md" })).toMatchObject({ published_at });
  });

  test("keeps no script, script link or remote image", async () => {
    const source = "# Jam\n<script>go()</script>\n\n[a](javascript:go()) ![](https://example.com/x.png)";
    expect((await parse(source, { filename: "a.md" })).markdown).toBe("# Jam\n\na");
  });

  test("keeps text between two rules that is not front matter", async () => {
    expect((await parse("---\nJust a line\n\n---\nMore", { filename: "a.md" })).text).toBe("Just a line\n\nMore");
  });
});

describe("CSV", () => {
  test.each([
    ["commas", 'Fruit,Note\nPlum,"sweet, dark"\nFig,1\n'],
    ["semicolons", "Fruit;Note\r\nPlum;sweet, dark\r\nFig;1"],
    ["tabs", "Fruit\tNote\rPlum\tsweet, dark\rFig\t1"],
    ["a code fence", '```csv\nFruit,Note\nPlum,"sweet, dark"\nFig,1\n```\n'],
    ["a separator line", "sep=;\nFruit;Note\nPlum;sweet, dark\nFig;1"],
    ["empty rows and columns", ',Fruit,Note,\n,,,\n,Plum, "sweet,\ndark",\n\n,Fig,1,\n'],
  ])("reads the same with %s", async (_, source) => {
    expect(await parse(source, { filename: "a.csv" })).toMatchObject({
      text: "Fruit\tNote\nPlum\tsweet, dark\nFig\t1",
      markdown: "| Fruit | Note |\n| --- | --- |\n| Plum | sweet, dark |\n| Fig | 1 |",
      summary: "2 rows of Fruit, Note.",
    });
  });

  test("takes a line above the header as its title", async () => {
    expect(await example("jam-batches.csv")).toMatchObject({
      title: "Jam batches of the year",
      metadata: { row_count: 8 },
    });
  });

  test("loses no row to a quote that never closes", async () => {
    expect((await parse('a,b\n1,"2\n3,4', { filename: "a.csv" })).text).toBe('a\tb\n1\t"2\n3\t4');
  });
});

describe("JSON and XML", () => {
  test("JSON keeps long numbers, and may have comments, trailing commas and several lines", async () => {
    const source = '{"title": "Jam", // its name\n"id": 12345678901234567890, "jars": [{"g": 340},],}\n{"id": 2}';
    expect(await parse(source)).toMatchObject({
      title: "Jam",
      text: "title: Jam\nid: 12345678901234567890\njars.g: 340\nid: 2",
      completeness: "complete",
    });
  });

  test("JSON that breaks off is partial, and what is not JSON says where", async () => {
    expect(await parse('{"a": 1, "b": [2')).toMatchObject({ text: "a: 1\nb: 2", completeness: "partial" });
    await expect(parse("\nService unavailable", { filename: "a.json" })).rejects.toMatchObject({
      code: "UNREADABLE",
      message: expect.stringContaining("line 2"),
    });
  });

  test("XML expands no declared entity", async () => {
    const dtd = '<!DOCTYPE a [<!ENTITY x SYSTEM "package.json"><!ENTITY y "secret">]>';
    const { text } = await parse(`<?xml version="1.0"?>${dtd}<a><b kind="jam">&x; &y; &amp;</b><c n="1"/></a>`);
    expect(text).toBe("&x; &y; &\nn: 1");
  });

  test.each([
    ["JSON", "[".repeat(50_000)],
    ["XML", `<?xml version="1.0"?>${"<a>".repeat(50_000)}`],
  ])("%s that nests 50,000 deep is refused by name", async (_, source) => {
    await expect(parse(source)).rejects.toMatchObject({
      code: "LIMIT_EXCEEDED",
      message: expect.stringContaining("500 levels"),
    });
  });
});

describe("with no model", () => {
  test("the summary is the opening prose, and keywords are the subjects", async () => {
    const { summary, keywords } = await example("sourdough-starter.md");
    expect(summary).toMatch(/^A sourdough starter is flour and water in which wild yeast has settled\. It asks/);
    expect(keywords.slice(0, 3)).toEqual(["sourdough starter", "flour", "water"]);
  });

  test("the summary passes over credits and unwraps lines", async () => {
    const source = `Quinces\n\nPhoto: the orchard in autumn, seen from the gate.\n
Quinces are too hard to eat raw, but an hour in the oven turns\nthem soft and red.`;
    expect((await parse(source)).summary).toBe(
      "Quinces are too hard to eat raw, but an hour in the oven turns them soft and red.",
    );
  });

  test.each([
    ["en", "The plums are picked in September and boiled with sugar until they set."],
    ["de", "Die Pflaumen werden im September gepflückt und mit Zucker gekocht, bis sie fest sind."],
    ["fr", "Les prunes sont cueillies en septembre et cuites avec du sucre dans une grande bassine."],
    ["es", "Las ciruelas se recogen en septiembre y se cuecen con azúcar hasta que la mermelada está lista."],
    ["ru", "Сливы собирают в сентябре и варят с сахаром, пока они не станут густыми, как это было всегда."],
    ["ja", "すももは九月に収穫して、砂糖と一緒に煮てジャムにします。"],
    ["zh", "李子在九月采摘，然后加糖煮成果酱。"],
    [null, "SKU-1 340 g\nSKU-2 450 g\nSKU-3 120 g"],
  ])("the language is detected: %s", async (language, source) => {
    expect((await parse(source)).language).toBe(language);
  });
});
