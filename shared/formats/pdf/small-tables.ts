// Without rules, LiteParse may miss a table of two rows or two columns, or a mostly empty one. It then reads down the
// columns, which tears the rows apart.
import { lineUp } from "./items.ts";
import type { TextItem } from "./liteparse.ts";

/** In characters. Longer stretches side by side are columns of running text. */
const MAX_CELL_LENGTH = 30;
const MAX_LENGTH_BESIDE_FIGURE = 70;
/** In line heights. */
const MIN_COLUMN_GAP = 1;
const MAX_ROW_STEP = 2.4;

export interface SmallTable {
  rows: string[][];
  items: TextItem[];
}

/** Finds lines of short, well-spaced names with lines of cells under them. Only `loose` items may be cells. */
export function findSmallTables(all: TextItem[], loose: Set<TextItem>): SmallTable[] {
  const tables: SmallTable[] = [];
  const lines = lineUp(all.filter((item) => item.text.trim()));
  const isRow = (line: TextItem[]): boolean =>
    line.every((item, index) => {
      const before = line[index - 1];
      const isApart = !before || item.x - before.x - before.width > item.height * MIN_COLUMN_GAP;
      const isBesideFigure = /^[^\p{L}]+$/u.test(line[index + 1]?.text ?? "");
      const isShort = item.text.length <= (isBesideFigure ? MAX_LENGTH_BESIDE_FIGURE : MAX_CELL_LENGTH);
      return loose.has(item) && isShort && isApart;
    });
  for (let at = 0; at < lines.length; at++) {
    const header = lines[at] ?? [];
    const names = header.length === 2 ? header.slice(0, 1) : header;
    if (header.length < 2 || !isRow(header) || !names.every(({ text }) => /\p{L}/u.test(text))) continue;
    const table = { rows: [header.map((item) => item.text.trim())], items: [...header] };
    for (let line = lines[at + 1]; line && isRow(line); line = lines[++at + 1]) {
      const cells = cellsUnder(header, table.items.at(-1) as TextItem, line);
      // Two columns that are full, and where no line goes on with a sentence, are labels and their values.
      if (!cells || (cells.length === 2 && !cells.every((cell) => /^[^\p{Ll}]/u.test(cell)))) break;
      table.rows.push(cells);
      table.items.push(...line);
    }
    const [, first = [], second] = table.rows;
    if (second || (first.length > 2 && first.every(Boolean))) tables.push(table);
  }
  return tables;
}

/** Undefined unless the line follows closely, and each of its items lies under one name of its own. */
function cellsUnder(header: TextItem[], above: TextItem, line: TextItem[]): string[] | undefined {
  const cells = header.map(() => "");
  for (const item of line) {
    const isOver = (name: TextItem): boolean => name.x < item.x + item.width && item.x < name.x + name.width;
    const column = header.findIndex(isOver);
    const isAlike = Math.abs(item.height - above.height) < above.height * 0.25;
    const isClose = item.y - above.y < above.height * MAX_ROW_STEP;
    if (!isAlike || !isClose || column !== header.findLastIndex(isOver) || cells[column] !== "") return undefined;
    cells[column] = item.text.trim();
  }
  return cells;
}
