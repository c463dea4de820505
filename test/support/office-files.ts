// The least that each Office format needs, around the XML that a test is about.
import { strToU8, zipSync } from "fflate";

type Parts = Record<string, string | Uint8Array>;

export function zip(parts: Parts) {
  const entries = Object.entries(parts).map(([name, content]) => [
    name,
    [typeof content === "string" ? strToU8(content) : content, { level: name === "mimetype" ? 0 : 6 }],
  ]);
  return Buffer.from(zipSync(Object.fromEntries(entries)));
}

/** Each is a type and a target. Their ids are r1, r2 and so on. */
export function relationships(...links: [string, string][]) {
  const each = links.map(([type, target], index) => {
    const mode = type === "hyperlink" ? 'TargetMode="External"' : "";
    return `<Relationship Id="r${index + 1}" Type="http://example.com/${type}" Target="${target}" ${mode}/>`;
  });
  return `<Relationships>${each.join("")}</Relationships>`;
}

export function paragraph(text: string, properties = "") {
  return `<w:p><w:pPr>${properties}</w:pPr><w:r><w:t>${text}</w:t></w:r></w:p>`;
}

export function docx(body: string, parts: Parts = {}) {
  return zip({ "word/document.xml": `<w:document><w:body>${body}</w:body></w:document>`, ...parts });
}

export function xlsx(rows: string, { strings = "", styles = "", workbook = "" } = {}) {
  const sheets = '<sheet name="Stock" r:id="r1"/><sheet name="Workings" state="hidden" r:id="r1"/>';
  return zip({
    "xl/workbook.xml": `<workbook>${workbook}<sheets>${sheets}</sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": relationships(
      ["worksheet", "/xl/worksheets/sheet1.xml"],
      ["sharedStrings", "sharedStrings.xml"],
      ["styles", "styles.xml"],
    ),
    "xl/worksheets/sheet1.xml": `<worksheet><sheetData>${rows}</sheetData></worksheet>`,
    "xl/sharedStrings.xml": `<sst>${strings}</sst>`,
    "xl/styles.xml": `<styleSheet>${styles}</styleSheet>`,
  });
}

export function shape(text: string, type: string) {
  return `<p:sp><p:nvSpPr><p:nvPr><p:ph type="${type}"/></p:nvPr></p:nvSpPr><a:p><a:r><a:t>${text}</a:t></a:r></a:p></p:sp>`;
}

/** `order` lists the slides' numbers, from 1, as the presentation shows them. */
export function pptx(slides: string[], order: number[], parts: Parts = {}) {
  const ids = order.map((number) => `<p:sldId id="${255 + number}" r:id="r${number}"/>`).join("");
  const links = slides.map((_, index): [string, string] => ["slide", `slides/slide${index + 1}.xml`]);
  return zip({
    "ppt/presentation.xml": `<p:presentation><p:sldIdLst>${ids}</p:sldIdLst></p:presentation>`,
    "ppt/_rels/presentation.xml.rels": relationships(...links),
    ...Object.fromEntries(slides.map((xml, index) => [`ppt/slides/slide${index + 1}.xml`, `<p:sld>${xml}</p:sld>`])),
    ...parts,
  });
}

export function openDocument(kind: "text" | "spreadsheet" | "presentation", body: string, parts: Parts = {}) {
  return zip({
    mimetype: `application/vnd.oasis.opendocument.${kind}`,
    "content.xml": `<office:document-content><office:body><office:${kind}>${body}</office:${kind}></office:body></office:document-content>`,
    ...parts,
  });
}

/** The spine has the second file first. */
export function epub(parts: Parts = {}) {
  return zip({
    mimetype: "application/epub+zip",
    "META-INF/container.xml": '<container><rootfiles><rootfile full-path="book/book.opf"/></rootfiles></container>',
    "book/book.opf": `<package><metadata><dc:title>Le cellier</dc:title><dc:creator>Larder maintainers</dc:creator>
      <dc:language>fr-CA</dc:language><dc:date>2024-05</dc:date></metadata>
      <manifest><item id="a" href="a.xhtml"/><item id="b" href="text/d%C3%A9but.xhtml"/></manifest>
      <spine><itemref idref="b"/><itemref idref="a"/></spine></package>`,
    "book/a.xhtml": "<html><body><h1>Automne</h1><p>Les coings.</p></body></html>",
    "book/text/début.xhtml": "<html><head><title/></head><body><h1>Printemps</h1><p>La rhubarbe.</p></body></html>",
    ...parts,
  });
}
