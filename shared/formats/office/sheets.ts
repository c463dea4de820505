import { escapeMarkdown, type Rendered } from "../html/inline-text.ts";
import type { Findings } from "../input.ts";
import { describeTable, renderTable } from "../text/table.ts";

export interface Sheet {
  name: string;
  rows: string[][];
  /** What is on the sheet but in no cell: comments, text boxes and the titles of charts. */
  notes?: Rendered;
}

/** A workbook's sheets, each under its name. */
export function renderSheets(sheets: Sheet[]): Findings {
  const all = sheets.map(({ name, rows, notes }) => ({ name, notes, ...renderTable(rows) }));
  const tables = all.filter((table) => table.text || table.notes?.text);
  const join = (parts: (string | undefined)[]): string => parts.filter(Boolean).join("\n\n");
  return {
    title: tables[0]?.captions[0],
    text: join(tables.flatMap(({ name, text, notes }) => [name, text, notes?.text])),
    markdown: join(
      tables.flatMap(({ name, markdown, notes }) => [name && `## ${escapeMarkdown(name)}`, markdown, notes?.markdown]),
    ),
    summary: tables
      .slice(0, 3)
      .map((table) => `${table.name}: ${describeTable(table)}`)
      .join(" "),
    metadata: { sheets: tables.map(({ name, rowCount }) => ({ name, row_count: rowCount })) },
  };
}
