import type { ReactNode } from "react";
import "./table.css";

export interface Column<Row> {
  label: string;
  cell(row: Row): ReactNode;
  /** `main` takes the spare width; `actions` has no visible heading. */
  kind?: "main" | "number" | "actions";
}

interface TableProps<Row> {
  label: string;
  rows: Row[];
  keyOf(row: Row): string;
  columns: Column<Row>[];
}

/** At phone width each row becomes a block of labelled lines. */
export function Table<Row>({ label, rows, keyOf, columns }: TableProps<Row>): ReactNode {
  return (
    <div className="card table">
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column.label} className={column.kind} scope="col">
                <span className={column.kind === "actions" ? "unseen" : undefined}>{column.label}</span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={keyOf(row)}>
              {columns.map((column) => (
                <td key={column.label} className={column.kind} data-label={column.label}>
                  <div>{column.cell(row) ?? (column.kind === "actions" ? null : <span className="soft">–</span>)}</div>
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export function byId(row: { id: string }): string {
  return row.id;
}
