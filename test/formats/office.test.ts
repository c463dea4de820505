import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import * as office from "../support/office-files.ts";
import { useParsers } from "../support/parsing.ts";

const { parse, thumbnail, parsers } = useParsers();
const { docx, paragraph, relationships, xlsx } = office;
const fixture = (name: string) => gunzipSync(readFileSync(`test/formats/fixtures/${name}.gz`));
const YEAST = "About 10^6 cells in H₂O, on 3 m², the 1st time. Not 106.\n\n1. Warm\n2. Stir";

describe("old Office files", () => {
  test("DOC keeps headings, lists, tables and exponents", async () => {
    const { title, text, markdown, completeness } = await parse(fixture("yeast.doc"));
    expect({ title, completeness }).toEqual({ title: "Jar counts", completeness: "complete" });
    expect(text).toContain(YEAST);
    expect(markdown).toMatch(/^# Yeast\n[\s\S]*\n1\. Warm\n2\. Stir\n[\s\S]*\| Plum \| 10\^3 \|$/);
  });

  test("XLS shows cells as the sheet does, and names a hidden sheet", async () => {
    expect(await parse(fixture("yeast.xls"))).toMatchObject({
      text: "Stock\n\nCells\tShare\tMade\n10^6\t25%\t2024-03-01\n106",
      skipped: ["Hidden sheets are not read: Workings."],
    });
  });

  test("PPT is read, also under the type that an earlier version gave it", async () => {
    const { text } = await parsers.parse({ content: { bytes: fixture("yeast.ppt") }, mime: "application/x-cfb" });
    expect(text).toBe("Yeast\n\nAbout 10^6 cells, not 106\n\nSecond slide");
  });

  test("RTF keeps accents and exponents, and says when it breaks off", async () => {
    const rtf = String.raw`{\rtf1\ansi Cr\'e8me: 10{\super 6} or 10\super -3\nosupersub , CO{\sub 2}.\par}`;
    expect(await parse(rtf)).toMatchObject({ text: "Crème: 10^6 or 10^-3, CO₂.", completeness: "complete" });
    expect(await parse(rtf.slice(0, -1))).toMatchObject({ completeness: "partial" });
  });

  test("one that breaks off is unreadable", async () => {
    await expect(parse(fixture("yeast.doc").subarray(0, 5000))).rejects.toMatchObject({ code: "UNREADABLE" });
  });

  test.each(["label.bmp", "label.heic"])("%s gets OCR and a thumbnail", async (name) => {
    expect((await parse(fixture(name))).text).toBe("Pickled walnuts");
    expect(await thumbnail(fixture(name))).toMatchObject({ mime: "image/webp" });
  });
});

describe("numbers survive", () => {
  const run = (text: string, shift = "") =>
    `<w:r><w:rPr>${shift && `<w:vertAlign w:val="${shift}"/>`}</w:rPr><w:t>${text}</w:t></w:r>`;
  const term = (name: string, text: string) => `<m:${name}><m:r><m:t>${text}</m:t></m:r></m:${name}>`;

  test("as superscripts and equations in DOCX", async () => {
    const half = `<m:f>${term("num", "1")}${term("den", "2")}</m:f>`;
    const math = `<m:oMath><m:r><m:t>3</m:t></m:r>${half}<m:r><m:t>+</m:t></m:r><m:sSup>${term("e", "10")}${term("sup", "n+1")}</m:sSup></m:oMath>`;
    const body = `<w:p>${run("10")}${run("1", "superscript")}${run("2", "superscript")}${run(" m")}${run("2", "superscript")}</w:p><w:p>${math}</w:p>`;
    expect((await parse(docx(body))).text).toBe("10^12 m²\n\n3 1/2+10^(n+1)");
  });

  test("as superscripts in XLSX, PPTX and ODT", async () => {
    const strings = '<si><r><t>10</t></r><r><rPr><vertAlign val="superscript"/></rPr><t>6</t></r></si>';
    const slide = '<p:sp><a:p><a:r><a:t>10</a:t></a:r><a:r><a:rPr baseline="30000"/><a:t>6</a:t></a:r></a:p></p:sp>';
    const styles =
      '<s><style:style style:name="T1"><style:text-properties style:text-position="super 58%"/></style:style></s>';
    const files = [
      xlsx('<row><c t="s"><v>0</v></c></row>', { strings }),
      office.pptx([slide], [1]),
      office.openDocument("text", '<text:p>10<text:span text:style-name="T1">6</text:span></text:p>', {
        "styles.xml": styles,
      }),
    ];
    for (const file of files) expect((await parse(file)).text).toMatch(/10\^6$/);
  });

  test("as the labels of a list, in its plain text too", async () => {
    const level = (at: number, format: string, label: string) =>
      `<w:lvl w:ilvl="${at}"><w:start w:val="${at ? 1 : 4}"/><w:numFmt w:val="${format}"/><w:lvlText w:val="${label}"/></w:lvl>`;
    const numbering = `<n><w:abstractNum w:abstractNumId="0">${level(0, "decimal", "%1.")}${level(1, "lowerLetter", "%1(%2)")}</w:abstractNum>
      <w:num w:numId="1"><w:abstractNumId w:val="0"/></w:num></n>`;
    const item = (text: string, at: number) =>
      paragraph(text, `<w:numPr><w:ilvl w:val="${at}"/><w:numId w:val="1"/></w:numPr>`);
    const parts = { "word/_rels/document.xml.rels": relationships(["numbering", "n.xml"]), "word/n.xml": numbering };
    expect(await parse(docx(item("Rent", 0) + item("Monthly", 1) + item("Notice", 0), parts))).toMatchObject({
      text: "4. Rent\n4(a) Monthly\n5. Notice",
      markdown: "4. Rent\n   - 4(a) Monthly\n5. Notice",
    });
  });
});

describe("nothing is passed over in silence", () => {
  const links = (...each: [string, string][]) => ({ "word/_rels/document.xml.rels": relationships(...each) });

  test("a comment and a diagram in DOCX are read", async () => {
    const parts = {
      ...links(["comments", "c.xml"], ["diagramData", "d.xml"]),
      "word/c.xml": `<w:comments><w:comment>${paragraph("Too sweet")}</w:comment></w:comments>`,
      "word/d.xml": "<d><a:p><a:r><a:t>Boil</a:t></a:r></a:p></d>",
    };
    expect((await parse(docx(paragraph("Jam"), parts))).text).toBe("Jam\n\nBoil\n\nComment: Too sweet");
  });

  test.each([
    ["inserted in another format", docx(paragraph("Jam"), links(["aFChunk", "chunk.mht"]))],
    ["Embedded objects", docx(paragraph("Jam"), { "word/embeddings/oleObject1.bin": "x" })],
    ["Embedded objects", office.openDocument("text", '<text:p>Jam<draw:object xlink:href="./Object 1"/></text:p>')],
    ["mostly pictures", docx("", { "word/media/scan.png": new Uint8Array(40_000) })],
    ["Hidden sheets", xlsx("<row><c><v>1</v></c></row>")],
    ["without a saved result", xlsx("<row><c><v>1</v></c><c><f>A1*2</f></c></row>")],
    ["page 2", office.pptx([office.shape("Jam", "title")], [1, 2])],
  ])("partial, because of: %s", async (reason, file) => {
    expect(await parse(file)).toMatchObject({
      completeness: "partial",
      skipped: expect.arrayContaining([expect.stringContaining(reason)]),
    });
  });
});
