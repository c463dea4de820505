// Mends what LiteParse gets wrong in a table: columns that it leaves out, a header that it runs into the first row,
// cells that it moves to another column, and wrapped cells that it makes rows of.
import { joinWrapped } from "../prose/wrapped-lines.ts";
import type { Block } from "./blocks.ts";
import { contains, isBold, keyOf, linesOfItems, lineUp } from "./items.ts";
import type { LayoutBlock, LayoutCell, ParsedPage, Rect, TextItem } from "./liteparse.ts";

interface Row {
  cells: string[];
  items: TextItem[];
  box: Rect | undefined;
}

interface Span {
  left: number;
  right: number;
}

const FIGURE = /^[^\p{L}]*\d[^\p{L}]*$/u;
/** A cell that spans columns is given once for each. Shorter ones may well be equal by chance. */
const MIN_SPANNING_LENGTH = 40;
/** Longer lines beside a table are the page's other column. */
const MAX_STRAY_LENGTH = 25;

/** `items` are the table's own. Those in `free` that stand beside its rows are taken, as further columns. */
export function tableOf(table: LayoutBlock, items: TextItem[], free: Set<TextItem>, page: ParsedPage): Block[] {
  const given = [...(table.header ? [table.header] : []), ...(table.rows ?? [])];
  const read = given.map((cells): Row => {
    const box = boxAround(cells);
    const own = items.filter((item) => contains(box, item));
    const texts = cells.map(cellText).map((text, column) => {
      const left = text ? [] : [...free].filter((item) => contains(cells[column]?.bbox, item) && free.delete(item));
      own.push(...left);
      return (
        text ||
        joinWrapped(
          linesOfItems(lineUp(left).flat(), page).map((line) => line.text.trim()),
          "",
        )
      );
    });
    return { cells: texts, items: own, box };
  });
  const rows = joinWrappedRows(addLostColumns(splitHeader(realign(read, given), given), free, table.bbox));
  const filled = rows.map((row) => row.cells).filter((cells) => cells.some(Boolean));
  if (filled.length > 1 || (filled.length > 0 && given.length > 1)) return [{ kind: "table", rows: filled }];
  // One row is a line of labels, as under a chart.
  const line = { ...(table.bbox ?? { x: 0, y: 0, width: 0, height: 0 }), text: filled.flat().join(" ") };
  return [{ kind: "paragraph", lines: linesOfItems([line], page) }];
}

/** Whether the items of another block lie in the table's empty cells, or are short ones in line with its rows. */
export function belongsTo(table: LayoutBlock, own: TextItem[], others: TextItem[]): boolean {
  const empty = [table.header ?? [], ...(table.rows ?? [])].flat().filter((cell) => !cell.text);
  if (others.every((item) => empty.some((cell) => contains(cell.bbox, item)))) return others.length > 0;
  const isInRow = (item: TextItem): boolean =>
    item.text.length <= MAX_STRAY_LENGTH &&
    !contains(table.bbox, item) &&
    own.some((cell) => Math.abs(cell.y - item.y) < 1);
  return others.every(isInRow) && lineUp(others).length >= Math.max(3, (table.rows?.length ?? 0) * 0.6);
}

function cellText({ text }: LayoutCell, column: number, row: LayoutCell[]): string {
  if (text.length >= MIN_SPANNING_LENGTH && text === row[column - 1]?.text) return "";
  return text.replace(/\s+/g, " ").trim();
}

function boxAround(cells: LayoutCell[]): Rect | undefined {
  const boxes = cells.flatMap((cell) => cell.bbox ?? []);
  if (boxes.length === 0) return undefined;
  const [x, y] = [Math.min(...boxes.map((box) => box.x)), Math.min(...boxes.map((box) => box.y))];
  const [right, bottom] = [boxes.map((box) => box.x + box.width), boxes.map((box) => box.y + box.height)];
  return { x, y, width: Math.max(...right) - x, height: Math.max(...bottom) - y };
}

/** LiteParse may close up a row that has an empty cell. A cell that is printed in another column goes back there. */
function realign(rows: Row[], given: LayoutCell[][]): Row[] {
  const full = given.filter((cells) => cells.every((cell) => cell.text && cell.bbox));
  if (full.length === 0) return rows;
  const middle = (values: number[]): number => values.sort((a, b) => a - b)[values.length >> 1] ?? 0;
  const columns = (full[0] ?? []).map((_, column): Span => {
    const boxes = full.flatMap((cells) => cells[column]?.bbox ?? []);
    return { left: middle(boxes.map((box) => box.x)), right: middle(boxes.map((box) => box.x + box.width)) };
  });
  const touches = ({ left, right }: Span, item: TextItem): boolean => item.x < right && item.x + item.width > left;
  return rows.map((row) => {
    if (row.cells.every(Boolean) || row.cells.length !== columns.length) return row;
    const cells = row.cells.map(() => "");
    const left = row.items.toSorted((a, b) => a.x - b.x);
    for (const [column, text] of row.cells.entries()) {
      if (!text) continue;
      const index = left.findIndex((item) => keyOf(item.text) !== "" && keyOf(text).startsWith(keyOf(item.text)));
      const [item] = index < 0 ? [] : left.splice(index, 1);
      const places = columns.flatMap((span, place) => (item && touches(span, item) ? place : []));
      const place = places.includes(column) ? column : (places[0] ?? column);
      if (cells[place]) return row;
      cells[place] = text;
    }
    return { ...row, cells };
  });
}

/** A first row of two lines, the second of which has the figures of a row, is the header and that row. */
function splitHeader(rows: Row[], given: LayoutCell[][]): Row[] {
  const [first, second, ...rest] = rows;
  const lines = lineUp(first?.items ?? []);
  const data = lines.at(-1) ?? [];
  if (!first || !second || lines.length < 2 || data.length !== first.cells.length) return rows;
  const figures = data.filter((item, column) => FIGURE.test(item.text) && FIGURE.test(second.cells[column] ?? ""));
  const names = lines.slice(0, -1).flat();
  const isYear = (item: TextItem): boolean => /^(?:19|20)\d\d$/.test(item.text);
  if (figures.length * 2 < data.length || figures.every(isYear) || given[1]?.length !== data.length) return rows;
  const columns = data.map((item) => ({ left: item.x, right: item.x + item.width }));
  const header = { cells: fillColumns(names, columns), items: names, box: undefined };
  return [header, { ...first, cells: data.map((item) => item.text.trim()), items: data }, second, ...rest];
}

/** Gives each word to the nearest column. A word's place is estimated from its place in its item. */
function fillColumns(items: TextItem[], columns: Span[]): string[] {
  const cells = columns.map((): string[] => []);
  for (const { text, x, width } of items) {
    for (const { 0: word, index } of text.matchAll(/\S+/g)) {
      const middle = x + (width * (index + word.length / 2)) / text.length;
      const distances = columns.map(({ left, right }) => Math.max(0, left - middle, middle - right));
      cells[distances.indexOf(Math.min(...distances))]?.push(word);
    }
  }
  return cells.map((words) => words.join(" "));
}

function addLostColumns(rows: Row[], free: Set<TextItem>, table: Rect | undefined): Row[] {
  const beside = (row: Row): TextItem[] =>
    [...free].filter((item) => row.box && contains({ ...row.box, x: item.x, width: item.width }, item));
  const lost = rows.map(beside);
  if (!table || lost.filter((items) => items.length > 0).length * 2 < rows.length) return rows;
  const columns: Span[] = [];
  for (const { x, width } of lost.flat().sort((a, b) => a.x - b.x)) {
    const last = columns.at(-1);
    if (last && x < last.right + 3) last.right = Math.max(last.right, x + width);
    else columns.push({ left: x, right: x + width });
  }
  const before = columns.filter((column) => column.left < table.x + table.width / 2).length;
  return rows.map((row, index) => {
    // Deleting an item also keeps it from a second row.
    const cells = fillColumns(lost[index]?.filter((item) => free.delete(item)) ?? [], columns);
    return { ...row, cells: [...cells.slice(0, before), ...row.cells, ...cells.slice(before)] };
  });
}

function joinWrappedRows(rows: Row[]): Row[] {
  const joined: Row[] = [];
  for (const row of rows) {
    const above = joined.at(-1);
    if (!above || !continuesRow(above, row, joined.length === 1)) {
      joined.push(row);
      continue;
    }
    const cells = above.cells.map((cell, column) => joinWrapped([cell, row.cells[column] ?? ""].filter(Boolean), ""));
    joined[joined.length - 1] = { ...row, cells, items: [...above.items, ...row.items] };
  }
  return joined;
}

function continuesRow(above: Row, row: Row, isUnderHeader: boolean): boolean {
  const filled = row.cells.filter(Boolean);
  const hangs = row.cells.every((cell, column) => !cell || above.cells[column]);
  if (!hangs || filled.length === 0 || filled.length === row.cells.length) return false;
  const bottom = Math.max(...above.items.map((item) => item.y + item.height));
  const isClose = row.items.some((item) => item.y - bottom < item.height * 0.45);
  if (!isClose || filled.some((cell) => FIGURE.test(cell) && !cell.startsWith("("))) return false;
  if (isUnderHeader && !row.cells[0] && [...above.items, ...row.items].every(isBold)) return true;
  // In a table whose cells all begin in lower case, that says nothing.
  return row.cells.every(
    (cell, column) => !cell || (/^[\p{Ll}(]/u.test(cell) && /^[^\p{Ll}].* /u.test(above.cells[column] ?? "")),
  );
}
