import { htmlToText } from "../html/extract-html.ts";
import { encrypted, type Findings, type Input, limitExceeded } from "../input.ts";
import { isoDate, openingHeading, realAuthor, realTitle } from "../prose/properties.ts";
import { childOf, elementsOf, findAll, findFirst, textOf, type XmlElement, type XmlNode } from "../xml-tree.ts";
import { openContainer } from "./container.ts";
import { escapeHtml, link, table, wrap } from "./markup.ts";
import { renderSheets } from "./sheets.ts";
import { renderSlides } from "./slides.ts";

/** Comments, tracked deletions, the templates of indexes, and pictures with their descriptions. */
const NOT_SHOWN = /^(?:annotation|tracked-changes|binary-data|desc|title|forms|ruby-text|page-number)$|-source$/;
const CHARACTERS = new Map(Object.entries({ s: " ", tab: " ", "line-break": "<br>" }));
const MAX_REPEATED_CELLS = 5_000_000;

/** Text documents, spreadsheets and presentations. */
export async function readOpenDocument(input: Input): Promise<Findings> {
  const container = await openContainer(input);
  if (findFirst(await container.optionalXml("META-INF/manifest.xml"), "encryption-data")) throw encrypted();
  const xml = await container.xml("content.xml");
  const [body] = elementsOf(findFirst(xml, "body"));
  if (!body) throw new Error("it has no body");
  const content = contentOf(body, new OpenDocumentWriter([xml, await container.optionalXml("styles.xml")]));
  const meta = await container.optionalXml("meta.xml");
  const value = (name: string): string => textOf(findFirst(meta, name));
  return {
    ...content,
    title: realTitle(value("title")) ?? content.title,
    author: realAuthor(value("initial-creator")) ?? realAuthor(value("creator")),
    published_at: isoDate(value("creation-date")),
  };
}

function contentOf(body: XmlElement, writer: OpenDocumentWriter): Findings {
  if (body.name === "spreadsheet") {
    const sheets = elementsOf(body, "table");
    return renderSheets(sheets.map((sheet) => ({ name: sheet.attributes.name ?? "", rows: writer.sheetRows(sheet) })));
  }
  if (body.name === "presentation") {
    const slides = renderSlides(elementsOf(body, "page").map((page) => writer.write(page)));
    return { ...slides, title: openingHeading(slides.pageTexts[0] ?? "") };
  }
  const { text, markdown } = htmlToText(writer.write(body));
  return { text, markdown, title: openingHeading(text) };
}

class OpenDocumentWriter {
  readonly #numberedLists: Set<string | undefined>;
  readonly #notes: string[] = [];
  #repeated = 0;

  constructor(styleParts: (XmlElement | undefined)[]) {
    const lists = styleParts.flatMap((part) => findAll(part, "list-style"));
    const numbered = lists.filter((style) => elementsOf(style)[0]?.name === "list-level-style-number");
    this.#numberedLists = new Set(numbered.map((style) => style.attributes.name));
  }

  /** With its footnotes at the end. */
  write(element: XmlElement): string {
    return this.#html(element) + this.#notes.splice(0).join("");
  }

  sheetRows(sheet: XmlElement): string[][] {
    return findAll(sheet, "table-row").flatMap((row) => {
      const cells = elementsOf(row).map((cell) => ({ cell, text: elementsOf(cell, "p").map(plainText).join(" ") }));
      // A sheet is padded to its full size with repeated empty cells and rows.
      const filled = cells.slice(0, cells.findLastIndex(({ text }) => text) + 1);
      const texts = filled.flatMap(({ cell, text }) => this.#repeat(text, cell.attributes["number-columns-repeated"]));
      return texts.length > 0 ? this.#repeat(texts, row.attributes["number-rows-repeated"], texts.length) : [];
    });
  }

  #repeat<T>(value: T, times: string | undefined, cells = 1): T[] {
    const count = Math.max(1, Math.floor(Number(times)) || 1);
    this.#repeated += (count - 1) * cells;
    if (this.#repeated <= MAX_REPEATED_CELLS) return Array(count).fill(value);
    throw limitExceeded(`The file repeats more than ${MAX_REPEATED_CELLS.toLocaleString("en")} cells`);
  }

  #html(node: XmlNode): string {
    if (typeof node === "string") return escapeHtml(node);
    const { name, attributes } = node;
    if (NOT_SHOWN.test(name)) return "";
    if (name === "note") return this.#note(node);
    if (name === "table") return table(findAll(node, "table-row").map((row) => this.#cells(row)));
    const html = CHARACTERS.get(name) ?? node.children.map((child) => this.#html(child)).join("");
    if (name === "h") return wrap(`h${/^[1-6]$/.exec(attributes["outline-level"] ?? "1")?.[0] ?? 6}`, html);
    if (name === "list") return wrap(this.#numberedLists.has(attributes["style-name"]) ? "ol" : "ul", html);
    if (name === "list-item") return wrap("li", html);
    if (name === "a") return link(attributes.href, html);
    return name === "p" ? wrap("p", html) : html;
  }

  #cells(row: XmlElement): { html: string }[] {
    return elementsOf(row).map((cell) => ({ html: this.#html(cell) }));
  }

  #note(note: XmlElement): string {
    const mark = `[${escapeHtml(textOf(childOf(note, "note-citation")))}]`;
    const body = this.#html(childOf(note, "note-body") ?? "");
    this.#notes.push(body.replace("<p>", () => `<p>${mark} `));
    return mark;
  }
}

function plainText(node: XmlNode): string {
  if (typeof node === "string") return node;
  return CHARACTERS.has(node.name) ? " " : node.children.map(plainText).join("");
}
