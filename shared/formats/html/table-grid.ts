import type { Rendered } from "./inline-text.ts";
import { headingLevel, type Node, type Tree } from "./tree.ts";

/** Spans are followed this far, so that a few bytes cannot ask for a grid of millions of cells. */
const MAX_SPANNED_COLUMNS = 64;
const MAX_CELL_BLOCKS = 6;
const EMPTY: Rendered = { text: "", markdown: "" };

export function isCell(node: Node): boolean {
  return node.tag === "td" || node.tag === "th";
}

/** False for a table that only lays out the page: it has one column, or cells that hold documents of their own. */
export function holdsData({ nodes }: Tree, table: Node): boolean {
  let rows = 0;
  let cells = 0;
  let blocksInCell = 0;
  let hasHeader = false;
  for (let i = table.index + 1; i < table.end; i++) {
    const node = nodes[i];
    if (!node || node.tag === "table" || node.tag === "pre") return false;
    if (node.tag === "tr") rows++;
    else if (isCell(node)) {
      if (!node.dropped) cells++;
      blocksInCell = 0;
      hasHeader ||= node.tag === "th";
    } else if (node.tag === "p" || node.tag === "br" || headingLevel(node)) {
      blocksInCell += headingLevel(node) === 1 ? MAX_CELL_BLOCKS + 1 : 1;
      if (blocksInCell > MAX_CELL_BLOCKS && !hasHeader) return false;
    }
  }
  return cells > rows && table.attribute("role") !== "presentation";
}

function spanOf(cell: Node, attribute: string): number {
  return Math.max(1, Number.parseInt(cell.attribute(attribute) ?? "", 10) || 1);
}

/** A table's cells, each under its own column however its neighbours span. */
export class TableGrid {
  private readonly rows: Rendered[][] = [];
  /** For each column, the number of rows that the cells so far reach down to. */
  private readonly filledTo: number[] = [];

  startRow(): void {
    this.rows.push([]);
  }

  addCell(cell: Node, content: Rendered): void {
    if (this.rows.length === 0) this.startRow();
    const row = this.rows.at(-1) ?? [];
    while ((this.filledTo[row.length] ?? 0) >= this.rows.length) row.push(EMPTY);
    const first = row.length;
    const end = Math.min(first + spanOf(cell, "colspan"), MAX_SPANNED_COLUMNS);
    row.push(content);
    while (row.length < end) row.push(EMPTY);
    for (let column = first; column < end; column++)
      this.filledTo[column] = this.rows.length + spanOf(cell, "rowspan") - 1;
  }

  render(): Rendered {
    const rows = this.rows.filter((row) => row.some((cell) => cell.text));
    const [header, ...body] = rows;
    if (!header) return EMPTY;
    const width = rows.reduce((widest, row) => Math.max(widest, row.length), 0);
    const lines = [
      Array.from({ length: width }, (_, column) => header[column]?.markdown ?? ""),
      Array.from({ length: width }, () => "---"),
      ...body.map((row) => row.map((cell) => cell.markdown)),
    ];
    return {
      text: rows
        .map((row) =>
          row
            .map((cell) => cell.text)
            .join("\t")
            .trimEnd(),
        )
        .join("\n"),
      markdown: lines.map((cells) => `| ${cells.join(" | ")} |`).join("\n"),
    };
  }
}
