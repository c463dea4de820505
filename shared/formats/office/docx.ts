import type { Findings, Input } from "../input.ts";
import { openingHeading } from "../prose/properties.ts";
import { childOf, elementsOf, findAll, findFirst, textOf, type XmlElement } from "../xml-tree.ts";
import { openContainer } from "./container.ts";
import { ParagraphStyles, valueAt } from "./docx-styles.ts";
import { figuresHtml } from "./drawings.ts";
import { equationHtml } from "./equations.ts";
import { type Block, escapeHtml, joinBlocks, labelled, link, renderMarkup, table, wrap } from "./markup.ts";
import { coreProperties, mainPart, type Relationships, relationshipsOf, shownElements } from "./ooxml.ts";
import { unreadParts } from "./unread.ts";

/** Properties, tracked deletions and the reading aids above Japanese words. */
const NOT_SHOWN = new Set(["pPr", "rPr", "del", "moveFrom", "rt"]);
const CHARACTERS = new Map(Object.entries({ tab: " ", ptab: " ", br: "<br>", cr: "<br>", noBreakHyphen: "-" }));
const PASTED_PART = "A part that was inserted in another format is not read. Open the file in Word and save it again.";

export async function readDocx(input: Input): Promise<Findings> {
  const container = await openContainer(input);
  const main = await mainPart(container, "word/document.xml");
  const related = await relationshipsOf(container, main);
  const part = (type: string): Promise<XmlElement | undefined> => container.optionalXml(related.ofType(type)[0]);
  const writer = new WordWriter(new ParagraphStyles(await part("styles"), await part("numbering")));

  const body = findFirst(await container.xml(main), "body");
  if (!body) throw new Error("it has no body");
  const sections = [writer.write(body, related), await figuresHtml(container, related)];
  for (const kind of ["footnote", "endnote"]) {
    const links = await relationshipsOf(container, related.ofType(`${kind}s`)[0] ?? main);
    for (const note of findAll(await part(`${kind}s`), kind)) sections.push(writer.writeNote(note, links));
  }
  for (const comment of findAll(await part("comments"), "comment")) {
    sections.push(labelled(writer.write(comment, related), "Comment:"));
  }
  const margins = new Set<string>();
  for (const name of [...related.ofType("header"), ...related.ofType("footer")]) {
    const html = writer.write(await container.optionalXml(name), await relationshipsOf(container, name));
    if (/\p{L}/u.test(renderMarkup(html).text)) margins.add(html);
  }

  const { text, markdown } = renderMarkup([...sections, ...margins].join(""));
  const properties = await coreProperties(container);
  const title = writer.heading(0) ?? properties.title ?? openingHeading(text) ?? writer.heading(1);
  const skipped = [...(related.ofType("aFChunk").length > 0 ? [PASTED_PART] : []), ...unreadParts(container, text)];
  return { ...properties, title, text, markdown, skipped };
}

class WordWriter {
  readonly #styles: ParagraphStyles;
  readonly #firstHeadings = new Map<number, string>();
  /** Notes are numbered in the order of their marks in the text. */
  readonly #noteNumbers = new Map<string, number>();
  #noteMark = "";
  #links: Relationships | undefined;

  constructor(styles: ParagraphStyles) {
    this.#styles = styles;
  }

  write(part: XmlElement | undefined, links: Relationships): string {
    this.#links = links;
    return joinBlocks(this.#blocks(part));
  }

  writeNote(note: XmlElement, links: Relationships): string {
    const number = this.#noteNumbers.get(`${note.name}Reference ${note.attributes.id}`);
    this.#noteMark = `[${number}] `;
    return number ? this.write(note, links) : "";
  }

  heading(level: number): string | undefined {
    return renderMarkup(this.#firstHeadings.get(level) ?? "").text || undefined;
  }

  #blocks(parent: XmlElement | undefined): Block[] {
    return shownElements(parent).flatMap((element) => {
      if (element.name === "p") return this.#paragraph(element);
      if (element.name === "tbl") return { html: this.#table(element) };
      return NOT_SHOWN.has(element.name) ? [] : this.#blocks(element);
    });
  }

  #paragraph(paragraph: XmlElement): Block[] {
    const boxes: XmlElement[] = [];
    const html = this.#inline(paragraph, boxes);
    const level = this.#styles.headingLevel(paragraph);
    if (level !== undefined && html && !this.#firstHeadings.has(level)) this.#firstHeadings.set(level, html);
    const list = this.#styles.listPlace(paragraph);
    const own =
      level === undefined
        ? { html: wrap("p", html), list }
        : { html: html && labelled(wrap(`h${level || 1}`, html), list?.label) };
    return [own, ...boxes.flatMap((box) => this.#blocks(box))];
  }

  /** Text boxes are gathered in `boxes`, to follow the paragraph rather than split its sentence. */
  #inline(element: XmlElement, boxes: XmlElement[]): string {
    const { name, attributes } = element;
    if (name === "t") return escapeHtml(textOf(element));
    if (name === "oMath" || name === "oMathPara") return equationHtml(element);
    if (name === "txbxContent") boxes.push(element);
    if (name === "txbxContent" || NOT_SHOWN.has(name) || (name === "r" && isOn(element, "vanish"))) return "";
    if (name === "footnoteRef" || name === "endnoteRef") return this.#noteMark;
    if (name === "footnoteReference" || name === "endnoteReference") {
      const number = this.#noteNumbers.get(`${name} ${attributes.id}`) ?? this.#noteNumbers.size + 1;
      this.#noteNumbers.set(`${name} ${attributes.id}`, number);
      return `[${number}]`;
    }
    const inner = shownElements(element).map((child) => this.#inline(child, boxes));
    const html = CHARACTERS.get(name) ?? inner.join("");
    if (name === "hyperlink") return link(this.#links?.target(attributes.id), html);
    if (name !== "r") return html;
    const emphasised = isOn(element, "i") ? wrap("em", html) : html;
    const styled = isOn(element, "b") ? wrap("strong", emphasised) : emphasised;
    // A note's mark is raised too, but already stands apart in its brackets.
    const shift = childOf(element, "t") && this.#styles.shiftOf(element);
    return shift ? wrap(shift, styled) : styled;
  }

  #table(element: XmlElement): string {
    const rows = findAll(element, "tr").filter((row) => elementsOf(childOf(row, "trPr"), "del").length === 0);
    const cellsOf = (row: XmlElement): { html: string; columns: string | undefined }[] =>
      findAll(row, "tc").map((cell) => ({
        html: joinBlocks(this.#blocks(cell)),
        columns: valueAt(cell, "tcPr", "gridSpan"),
      }));
    return table(rows.map(cellsOf));
  }
}

function isOn(run: XmlElement, property: string): boolean {
  const toggle = childOf(run, "rPr", property);
  return toggle !== undefined && !/^(?:0|false|off)$/.test(toggle.attributes.val ?? "");
}
