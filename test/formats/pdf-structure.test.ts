import { deflateSync } from "node:zlib";
import sharp from "sharp";
import { describe, expect, test } from "vitest";
import type { ParsedDocument } from "../../shared/formats/document.ts";
import { useParsers } from "../support/parsing.ts";
import { linesAt, pdf, pictureOfText, stream, tableAt, textAt } from "../support/pdfs.ts";

const { parse, thumbnail } = useParsers({ LARDER_PARSE_MEMORY: "700MB" });
const pagesOf = ({ pages, text }: ParsedDocument) => pages.map(({ start, end }) => text.slice(start, end));

const PROSE = [
  "Every jar is counted in the autumn, when the last of the fruit has been",
  "bottled and the shelves are at their fullest.",
];
const ROWS = [
  ["Fruit", "Jars", "Shelf"],
  ["Damson", "12", "Top"],
  ["Quince", "", "Middle"],
  ["Medlar", "3", "Cellar"],
];

describe("a PDF", () => {
  test("keeps its headings, lists and tables, and a row together in its text", async () => {
    const list = ["1. Empty the shelf", "2. Wipe the jars"];
    const page = [
      textAt(72, 720, "Stocktake", 22),
      ...linesAt(72, 680, PROSE),
      tableAt(72, 640, ROWS),
      ...linesAt(72, 520, list),
    ];
    const { markdown, text } = await parse(pdf([page.join("")]));
    const table =
      "| Fruit | Jars | Shelf |\n| --- | --- | --- |\n| Damson | 12 | Top |\n| Quince |  | Middle |\n| Medlar | 3 | Cellar |";
    expect(markdown).toBe(["# Stocktake", PROSE.join(" "), table, list.join("\n")].join("\n\n"));
    expect(text).toBe(
      ["Stocktake", PROSE.join(" "), ROWS.map((row) => row.join("\t")).join("\n"), list.join("\n")].join("\n\n"),
    );
  });

  test("keeps a table of one row, with no rules, together", async () => {
    const cells = ROWS.slice(0, 2).flatMap((row, line) =>
      row.map((cell, at) => textAt(72 + at * 110, 640 - line * 21, cell)),
    );
    const { markdown } = await parse(pdf([[...linesAt(72, 700, PROSE), ...cells].join("")]));
    expect(markdown).toContain("| Fruit | Jars | Shelf |\n| --- | --- | --- |\n| Damson | 12 | Top |");
  });

  test("keeps a table that is printed sideways", async () => {
    const cells = ROWS.flatMap((row, line) =>
      row.map((cell, column) => textAt(100 + column * 120, -100 - line * 16, cell || "0")),
    );
    const { markdown } = await parse(pdf([`0 1 -1 0 0 0 cm\n${cells.join("")}`]));
    expect(markdown).toContain("| Damson | 12 | Top |");
  });

  test("loses its running header and footer, but not a footnote or a table's repeated header", async () => {
    const pages = ["Plums", "Pears", "Figs", "Limes"].map((fruit, index) => {
      const margins = textAt(72, 760, "The pantry book", 9) + textAt(280, 30, `Page ${index + 7} of 40`, 9);
      const note = textAt(72, 70, `See https://example.com/${fruit}`, 8);
      return margins + tableAt(72, 730, [ROWS[0], [fruit, "4", "Top"]]) + linesAt(72, 600, PROSE).join("") + note;
    });
    const document = await parse(pdf(pages));
    expect(pagesOf(document)[2]).toBe(
      `Fruit\tJars\tShelf\nFigs\t4\tTop\n\n${PROSE.join(" ")}\n\nSee https://example.com/Figs`,
    );
    expect(document.markdown).not.toMatch(/pantry book|of 40/);
    expect(document.metadata.running_text).toEqual(["The pantry book", "Page 7 of 40"]);
  });

  test("keeps serial numbers and dates that rise by one a page, but not a page number at the same depth", async () => {
    const pages = [0, 1, 2].map((index) => {
      const head = textAt(72, 700, `Invoice ${4711 + index}`) + textAt(72, 670, `Sent on ${14 + index} March`);
      return head + linesAt(72, 560, PROSE).join("") + textAt(280, 100, `Page ${index + 1}`);
    });
    const last = pagesOf(await parse(pdf(pages)))[2];
    expect(last?.replace(/\s+/g, " ")).toBe(`Invoice 4713 Sent on 16 March ${PROSE.join(" ")}`);
  });

  test("gives bold that is faked by overprinting once", async () => {
    const page = [72, 72.3, 72.6].map((x) => textAt(x, 700, "Keep out of the light")).join("");
    expect((await parse(pdf([page]))).text).toBe("Keep out of the light");
  });

  test("keeps an exponent apart from its number, and markup as text", async () => {
    const line =
      "BT /F1 11 Tf 72 672 Td (A spoon holds 10) Tj /F1 7 Tf 5 Ts (6) Tj /F1 11 Tf 0 Ts ( cells, <b>not</b> 106.) Tj ET";
    const { text, markdown } = await parse(pdf([linesAt(72, 700, PROSE).join("") + line]));
    expect(text).toContain("A spoon holds 10^6 cells, <b>not</b> 106.");
    expect(markdown).toContain("\\<b>not\\</b>");
  });

  test.each([
    ["\x93Set\x94 isn\x92t firm.", "“Set” isn’t firm."],
    ['"Set" isn\'t firm.', '"Set" isn\'t firm.'],
  ])("keeps its own quotation marks: %#", async (printed, text) => {
    expect((await parse(pdf([textAt(72, 700, printed)]))).text).toBe(text);
  });

  test("gives its comments", async () => {
    const objects = ["<< /Subtype /Text /Contents (Count again) /Rect [72 600 90 620] >>"];
    const { text } = await parse(pdf([textAt(72, 700, "Twelve jars")], { objects, page: "/Annots [100 0 R]" }));
    expect(text).toBe("Twelve jars\nComment: Count again");
  });

  test("loses only the page that exhausts the parser's memory", async () => {
    const blanks = stream(deflateSync(Buffer.alloc(2 ** 23, " ")), "/Filter /FlateDecode");
    const pages = [textAt(72, 700, "Before"), Buffer.from(`[${"100 0 R ".repeat(128)}]`), textAt(72, 700, "After")];
    const document = await parse(pdf(pages, { objects: [blanks] }));
    expect(pagesOf(document)).toEqual(["Before", "", "After"]);
    expect(document).toMatchObject({
      completeness: "partial",
      skipped: [expect.stringMatching(/page 2.*PARSE_MEMORY/)],
    });
  });

  test("with an image of 9000 by 9000 pixels has that page scaled down and read", async () => {
    const line = sharp(await pictureOfText("Nine jars were sold")).resize(9000, 9000, {
      fit: "contain",
      background: "white",
      kernel: "nearest",
    });
    const entries =
      "/Subtype /Image /Width 9000 /Height 9000 /ColorSpace /DeviceGray /BitsPerComponent 8 /Filter /FlateDecode";
    const image = stream(deflateSync(await line.greyscale().raw().toBuffer(), { level: 1 }), entries);
    const file = pdf(["q 300 0 0 300 72 400 cm /Scan Do Q", textAt(72, 700, "After")], {
      objects: [image],
      xObjects: "/Scan 100 0 R",
    });
    expect(await parse(file)).toMatchObject({ text: "Nine jars were sold\n\nAfter", completeness: "complete" });
    expect((await sharp((await thumbnail(file))?.bytes).stats()).channels[0].min).toBeLessThan(100);
  });
});
