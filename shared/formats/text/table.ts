import { escapeMarkdown, type Rendered } from "../html/inline-text.ts";

export interface Table extends Rendered {
  /** The lines above the header, such as a title. */
  captions: string[];
  header: string[];
  rowCount: number;
}

/** Rows of cells as tab-separated text and as a Markdown table, without empty rows and columns. */
export function renderTable(cells: string[][]): Table {
  const all = withoutEmptyColumns(cells.map((row) => row.map((cell) => cell.replace(/\s+/g, " ").trim())));
  const firstWide = all.findIndex((row) => row.filter(Boolean).length > 1);
  const captions = all.slice(0, Math.max(0, firstWide)).map((row) => row.join(""));
  const rows = all.slice(captions.length);
  const width = rows.reduce((widest, row) => Math.max(widest, row.length), 0);
  const [header = [], ...body] = rows;
  const line = (row: string[]): string => `| ${row.map(escapeMarkdown).join(" | ")} |`;
  const top = [line(Array.from({ length: width }, (_, index) => header[index] ?? "")), line(Array(width).fill("---"))];
  return {
    text: [...captions, ...rows.map((row) => row.join("\t"))].join("\n"),
    markdown: width ? [...captions.map(escapeMarkdown), [...top, ...body.map(line)].join("\n")].join("\n\n") : "",
    captions,
    header,
    rowCount: body.length,
  };
}

export function describeTable({ header, rowCount }: Table): string {
  const names = header.filter(Boolean);
  const more = names.length > 12 ? ` and ${names.length - 12} more` : "";
  return `${rowCount.toLocaleString("en")} ${rowCount === 1 ? "row" : "rows"} of ${names.slice(0, 12).join(", ")}${more}.`;
}

function withoutEmptyColumns(rows: string[][]): string[][] {
  const used = new Set<number>();
  for (const row of rows) for (const [index, cell] of row.entries()) if (cell) used.add(index);
  return rows
    .map((row) => Array.from(row.slice(0, row.findLastIndex(Boolean) + 1), (cell) => cell ?? ""))
    .map((row) => row.filter((_, index) => used.has(index)))
    .filter((row) => row.length > 0);
}
