import { escapeMarkdown } from "../html/inline-text.ts";
import type { Findings } from "../input.ts";
import { describeTable, renderTable } from "../text/table.ts";

export interface Sheet {
  name: string;
  rows: string[][];
}

/** A workbook's sheets, each under its name. */
export function renderSheets(sheets: Sheet[]): Findings {
  const tables = sheets.map(({ name, rows }) => ({ name, ...renderTable(rows) })).filter((table) => table.text);
  return {
    title: tables[0]?.captions[0],
    text: tables.map(({ name, text }) => `${name}\n\n${text}`).join("\n\n"),
    markdown: tables.map(({ name, markdown }) => `## ${escapeMarkdown(name)}\n\n${markdown}`).join("\n\n"),
    summary: tables
      .slice(0, 3)
      .map((table) => `${table.name}: ${describeTable(table)}`)
      .join(" "),
    metadata: { sheets: tables.map(({ name, rowCount }) => ({ name, row_count: rowCount })) },
  };
}
