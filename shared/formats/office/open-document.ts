import { encrypted, type Findings, type Input, limitExceeded } from "../input.ts";
import { isoDate, openingHeading, realAuthor, realTitle } from "../prose/properties.ts";
import { mathHtml } from "../text/mathml.ts";
import { childOf, elementsOf, findAll, findFirst, textOf, type XmlElement, type XmlNode } from "../xml-tree.ts";
import { type Container, openContainer, resolvePart } from "./container.ts";
import { type Block, escapeHtml, joinBlocks, labelled, link, plainOf, renderMarkup, table, wrap } from "./markup.ts";
import { numeral } from "./numbering.ts";
import { renderSheets } from "./sheets.ts";
import { renderSlides } from "./slides.ts";
import { EMBEDDED_OBJECTS, unreadPictures } from "./unread.ts";

/** Tracked deletions, the templates of indexes, and pictures with their descriptions. */
const NOT_SHOWN = /^(?:tracked-changes|binary-data|desc|title|forms|ruby-text|page-number)$|-source$/;
const CHARACTERS = new Map(Object.entries({ s: " ", tab: " ", "line-break": "<br>" }));
const MAX_REPEATED_CELLS = 5_000_000;

/** Text documents, spreadsheets and presentations. */
export async function readOpenDocument(input: Input): Promise<Findings> {
  const container = await openContainer(input);
  if (findFirst(await container.optionalXml("META-INF/manifest.xml"), "encryption-data")) throw encrypted();
  const xml = await container.xml("content.xml");
  const [body] = elementsOf(findFirst(xml, "body"));
  if (!body) throw new Error("it has no body");
  const styles = await container.optionalXml("styles.xml");
  const formulas = await formulasIn(body, container);
  const content = contentOf(body, new OpenDocumentWriter([xml, styles], formulas), styles);
  const hasObjects = findAll(body, "object").length + findAll(body, "object-ole").length > formulas.size;
  const text = content.text ?? content.pageTexts?.join("") ?? "";
  const meta = await container.optionalXml("meta.xml");
  const value = (name: string): string => textOf(findFirst(meta, name));
  return {
    ...content,
    title: realTitle(value("title")) ?? content.title,
    author: realAuthor(value("initial-creator")) ?? realAuthor(value("creator")),
    published_at: isoDate(value("creation-date")),
    skipped: [...(hasObjects ? [EMBEDDED_OBJECTS] : []), ...unreadPictures(text, container.sizes(/^pictures\//))],
  };
}

/** Each formula is a document of its own inside the file. */
async function formulasIn(body: XmlElement, container: Container): Promise<Map<XmlElement, string>> {
  const formulas = new Map<XmlElement, string>();
  for (const object of findAll(body, "object")) {
    const part = object.attributes.href && resolvePart("", `${object.attributes.href}/content.xml`);
    const math = childOf((await container.optionalXml(part)) ?? object, "math");
    if (math) formulas.set(object, mathHtml(math));
  }
  return formulas;
}

function contentOf(body: XmlElement, writer: OpenDocumentWriter, styles: XmlElement | undefined): Findings {
  if (body.name === "spreadsheet") {
    const sheets = elementsOf(body, "table");
    return renderSheets(
      sheets.map((sheet) => {
        const notes = ["text-box", "custom-shape", "annotation"].flatMap((name) => findAll(sheet, name));
        const html = notes.map((note) => writer.write(note)).join("");
        return { name: sheet.attributes.name ?? "", rows: writer.sheetRows(sheet), notes: renderMarkup(html) };
      }),
    );
  }
  if (body.name === "presentation") {
    const slides = renderSlides(elementsOf(body, "page").map((page) => writer.write(page)));
    return { ...slides, title: openingHeading(slides.pageTexts[0] ?? "") };
  }
  const margins = findAll(styles, "master-page").flatMap((page) => elementsOf(page).map((part) => writer.write(part)));
  const worded = [...new Set(margins)].filter((html) => /\p{L}/u.test(plainOf(html)));
  const { text, markdown } = renderMarkup(writer.write(body) + worded.join(""));
  return { text, markdown, title: openingHeading(text) };
}

class OpenDocumentWriter {
  readonly #listStyles: Map<string | undefined, XmlElement>;
  /** "sup" or "sub", by the name of a style. */
  readonly #shifts = new Map<string | undefined, string>();
  readonly #formulas: Map<XmlElement, string>;
  /** For each list style, how far each of its levels has counted. */
  readonly #counts = new Map<string | undefined, number[]>();
  readonly #notes: string[] = [];
  #repeated = 0;

  constructor(styleParts: (XmlElement | undefined)[], formulas: Map<XmlElement, string>) {
    const lists = styleParts.flatMap((part) => findAll(part, "list-style"));
    this.#listStyles = new Map(lists.map((style) => [style.attributes.name, style]));
    this.#formulas = formulas;
    for (const style of styleParts.flatMap((part) => findAll(part, "style"))) {
      const position = childOf(style, "text-properties")?.attributes["text-position"] ?? "";
      if (/^(?:sub|-)/.test(position)) this.#shifts.set(style.attributes.name, "sub");
      else if (/^(?:super|[1-9])/.test(position)) this.#shifts.set(style.attributes.name, "sup");
    }
  }

  /** With its footnotes and comments at the end. */
  write(element: XmlElement): string {
    return this.#html(element) + this.#notes.splice(0).join("");
  }

  sheetRows(sheet: XmlElement): string[][] {
    return findAll(sheet, "table-row").flatMap((row) => {
      const cells = elementsOf(row).map((cell) => ({ cell, text: this.#cellText(cell) }));
      // A sheet is padded to its full size with repeated empty cells and rows.
      const filled = cells.slice(0, cells.findLastIndex(({ text }) => text) + 1);
      const texts = filled.flatMap(({ cell, text }) => this.#repeat(text, cell.attributes["number-columns-repeated"]));
      return texts.length > 0 ? this.#repeat(texts, row.attributes["number-rows-repeated"], texts.length) : [];
    });
  }

  #cellText(cell: XmlElement): string {
    return elementsOf(cell, "p")
      .map((line) => plainOf(this.#html(line).replaceAll("<br>", " ")))
      .join(" ");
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
    if (name === "annotation") return this.#comment(node);
    if (name === "object") return this.#formulas.get(node) ?? "";
    if (name === "list") return joinBlocks(this.#listItems(node, attributes["style-name"], 0));
    if (name === "table") return table(findAll(node, "table-row").map((row) => this.#cells(row)));
    const html = CHARACTERS.get(name) ?? node.children.map((child) => this.#html(child)).join("");
    if (name === "h") return wrap(`h${/^[1-6]$/.exec(attributes["outline-level"] ?? "1")?.[0] ?? 6}`, html);
    const shift = name === "span" && this.#shifts.get(attributes["style-name"]);
    if (shift) return wrap(shift, html);
    if (name === "a") return link(attributes.href, html);
    return name === "p" ? wrap("p", html) : html;
  }

  #listItems(list: XmlElement, style: string | undefined, level: number): Block[] {
    const goesOn = list.attributes["continue-numbering"] === "true" || list.attributes["continue-list"] !== undefined;
    if (level === 0 && !goesOn) this.#counts.delete(style);
    return elementsOf(list).flatMap((item) => {
      const html = elementsOf(item)
        .flatMap((child) => (child.name === "list" ? [] : this.#html(child)))
        .join("");
      const label = html && item.name === "list-item" ? this.#nextLabel(item, style, level) : undefined;
      const own = html.startsWith("<h") ? { html: labelled(html, label) } : { html, list: { level, label } };
      return [own, ...elementsOf(item, "list").flatMap((inner) => this.#listItems(inner, style, level + 1))];
    });
  }

  #nextLabel(item: XmlElement, style: string | undefined, level: number): string | undefined {
    const formats = elementsOf(this.#listStyles.get(style)).map(({ attributes }) => attributes);
    const format = formats[level];
    if (!format?.["num-format"]) return undefined;
    const counts = (this.#counts.get(style) ?? []).slice(0, level + 1);
    counts[level] =
      Number(item.attributes["start-value"]) || (counts[level] ?? (Number(format["start-value"]) || 1) - 1) + 1;
    this.#counts.set(style, counts);
    const numerals = Array.from(counts, (count, at) => numeral(count ?? 1, formats[at]?.["num-format"]));
    const shown = numerals.slice(-(Number(format["display-levels"]) || 1));
    return `${format["num-prefix"] ?? ""}${shown.join(".")}${format["num-suffix"] ?? ""}`.slice(0, 100);
  }

  #comment(comment: XmlElement): string {
    this.#notes.push(
      labelled(
        elementsOf(comment, "p")
          .map((line) => this.#html(line))
          .join(""),
        "Comment:",
      ),
    );
    return "";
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
