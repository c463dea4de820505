import { format, isDateFormat } from "numfmt";
import { formatSize } from "../../base/config/units.ts";
import type { Rendered } from "../html/inline-text.ts";
import { type Findings, type Input, limitExceeded } from "../input.ts";
import { childOf, elementsOf, findAll, findFirst, textOf, type XmlElement } from "../xml-tree.ts";
import { type Container, openContainer } from "./container.ts";
import { paragraphsHtml } from "./drawings.ts";
import { escapeHtml, plainOf, renderMarkup, wrap } from "./markup.ts";
import { coreProperties, mainPart, relationshipsOf } from "./ooxml.ts";
import { renderSheets, type Sheet } from "./sheets.ts";
import { hiddenSheets, unreadParts } from "./unread.ts";

const DAYS_FROM_1900_TO_1904 = 1462;
const MAX_COLUMNS = 16_384;

/** The formats that a file names only by number. Where the reader's locale would decide, dates are ISO 8601. */
const BUILT_IN_FORMATS: [pattern: string, ...ids: number[]][] = [
  ["0", 1],
  ["0.00", 2],
  ["#,##0", 3, 5, 6, 37, 38, 41, 42],
  ["#,##0.00", 4, 7, 8, 39, 40, 43, 44],
  ["0%", 9],
  ["0.00%", 10],
  ["0.00E+00", 11, 48],
  ["# ?/?", 12],
  ["# ??/??", 13],
  ["yyyy-mm-dd", 14, 27, 28, 29, 30, 31, 36, 50, 51, 52, 53, 54, 57, 58],
  ["d-mmm-yy", 15],
  ["d-mmm", 16],
  ["mmm-yy", 17],
  ["h:mm AM/PM", 18],
  ["h:mm:ss AM/PM", 19],
  ["h:mm", 20, 32, 34, 55],
  ["h:mm:ss", 21, 33, 35, 56],
  ["yyyy-mm-dd h:mm", 22],
  ["mm:ss", 45],
  ["[h]:mm:ss", 46],
  ["mm:ss.0", 47],
];

interface Workbook {
  strings: string[];
  /** The number format of each cell style. */
  patterns: (string | undefined)[];
  countsFrom1904: boolean;
  /** What is left of the expansion limit: a long shared string can be shown in any number of cells. */
  room: number;
  /** Formulas that were saved without a result, as programs other than spreadsheets write them. */
  uncalculated: number;
}

/** Cells read as they are displayed: dates as dates, and formulas as their last results. */
export async function readXlsx(input: Input): Promise<Findings> {
  const container = await openContainer(input);
  const main = await mainPart(container, "xl/workbook.xml");
  const [xml, related] = [await container.xml(main), await relationshipsOf(container, main)];
  const workbook: Workbook = {
    strings: await sharedStrings(container, related.ofType("sharedStrings")[0]),
    patterns: patternsOf(await container.optionalXml(related.ofType("styles")[0])),
    countsFrom1904: /^(?:1|true)$/.test(findFirst(xml, "workbookPr")?.attributes.date1904 ?? ""),
    room: input.settings.maxExpansion,
    uncalculated: 0,
  };
  const sheets: Sheet[] = [];
  const hidden: string[] = [];
  for (const { attributes } of findAll(xml, "sheet")) {
    const part = related.target(attributes.id);
    if (/hidden/i.test(attributes.state ?? "")) {
      hidden.push(attributes.name ?? "");
      continue;
    }
    if (!part) throw new Error(`its part for the sheet ${attributes.name} is missing`);
    const rows: string[][] = [];
    await container.xml(part, (element) => {
      if (element.name === "row") rows.push(cellsOf(element, workbook));
      if (workbook.room >= 0) return element.name === "row";
      throw limitExceeded(
        `The cells expand to more than ${formatSize(input.settings.maxExpansion)}`,
        "LARDER_MAX_EXPANSION",
      );
    });
    sheets.push({ name: attributes.name ?? "", rows, notes: await notesOf(container, part) });
  }
  const [properties, content] = [await coreProperties(container), renderSheets(sheets)];
  const skipped = [...hiddenSheets(hidden), ...unreadParts(container, content.text ?? "")];
  if (workbook.uncalculated > 0) {
    skipped.push(
      `Formulas without a saved result: ${workbook.uncalculated}. Open the file in a spreadsheet and save it.`,
    );
  }
  return { ...properties, ...content, title: properties.title ?? content.title, skipped };
}

async function notesOf(container: Container, sheet: string): Promise<Rendered> {
  const related = await relationshipsOf(container, sheet);
  const parts: string[] = [];
  for (const drawing of related.ofType("drawing")) {
    // A chart's figures are in the cells already.
    for (const name of [drawing, ...(await relationshipsOf(container, drawing)).ofType("chart")]) {
      parts.push(paragraphsHtml(await container.optionalXml(name)));
    }
  }
  for (const comment of findAll(await container.optionalXml(related.ofType("comments")[0]), "comment")) {
    parts.push(wrap("p", escapeHtml(`Comment on ${comment.attributes.ref}: ${richText(childOf(comment, "text"))}`)));
  }
  return renderMarkup(parts.join(""));
}

async function sharedStrings(container: Container, part: string | undefined): Promise<string[]> {
  const strings: string[] = [];
  if (!part || !container.has(part)) return strings;
  await container.xml(part, (element) => element.name === "si" && strings.push(richText(element)) > 0);
  return strings;
}

/** Without the phonetic guides that Japanese input leaves behind. Excel writes control characters as "_x000D_". */
function richText(element: XmlElement | undefined): string {
  const runs = elementsOf(element).flatMap((child) => {
    if (child.name !== "r") return child.name === "t" ? { text: textOf(child), shift: undefined } : [];
    const shift = /^su[bp]/.exec(childOf(child, "rPr", "vertAlign")?.attributes.val ?? "")?.[0];
    return { text: textOf(childOf(child, "t")), shift };
  });
  const text = runs.some((run) => run.shift)
    ? plainOf(runs.map((run) => wrap(run.shift ?? "em", escapeHtml(run.text))).join(""))
    : runs.map((run) => run.text).join("");
  return text.replace(/_x([0-9A-F]{4})_/g, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
}

function patternsOf(styles: XmlElement | undefined): (string | undefined)[] {
  const known = new Map(BUILT_IN_FORMATS.flatMap(([pattern, ...ids]) => ids.map((id) => [String(id), pattern])));
  for (const { attributes } of elementsOf(findFirst(styles, "numFmts"))) {
    known.set(attributes.numFmtId ?? "", attributes.formatCode ?? "General");
  }
  return elementsOf(findFirst(styles, "cellXfs")).map(({ attributes }) => known.get(attributes.numFmtId ?? "0"));
}

function cellsOf(row: XmlElement, workbook: Workbook): string[] {
  const cells: string[] = [];
  let column = 0;
  for (const cell of elementsOf(row, "c")) {
    const letters = /^[A-Z]{1,3}/.exec(cell.attributes.r ?? "")?.[0];
    column = letters ? [...letters].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0) : column + 1;
    const text = displayed(cell, workbook);
    if (text && column <= MAX_COLUMNS) cells[column - 1] = text;
    workbook.room -= text.length;
    if (!text && cell.attributes.t !== "str" && childOf(cell, "f")) workbook.uncalculated++;
  }
  workbook.room -= cells.length * 8;
  return Array.from(cells, (cell) => cell ?? "");
}

function displayed(cell: XmlElement, { strings, patterns, countsFrom1904 }: Workbook): string {
  const { t: type = "n", s: style } = cell.attributes;
  if (type === "inlineStr") return richText(childOf(cell, "is"));
  const value = textOf(childOf(cell, "v"));
  if (!value) return "";
  if (type === "s") return strings[Number(value)] ?? "";
  if (type === "b") return value === "0" ? "FALSE" : "TRUE";
  if (type !== "n" || !Number.isFinite(Number(value))) return value;
  const pattern = patterns[Number(style ?? 0)];
  // Fifteen digits, as Excel keeps, so that 0.1 + 0.2 is 0.3.
  const plain = String(Number(Number(value).toPrecision(15)));
  if (!pattern || /^(?:general|@)$/i.test(pattern)) return plain;
  try {
    const isShifted = countsFrom1904 && isDateFormat(pattern) && /[dy]/i.test(pattern.replace(/\[.*?\]/g, ""));
    return format(pattern, Number(value) + (isShifted ? DAYS_FROM_1900_TO_1904 : 0));
  } catch {
    return plain;
  }
}
