import stringWidth from "string-width";
import { escapeCharacter, oneLine, terminalSafe, truncate } from "./text.ts";

const GAP = "  ";
const NARROWEST_COLUMN = 16;

/** A result, on stdout. Everything printed through this file is safe for a terminal. */
export function print(text = ""): void {
  process.stdout.write(`${terminalSafe(text)}\n`);
}

/** A remark for the person, on stderr, so that stdout holds results alone. */
export function note(text: string): void {
  const overProgressBar = process.stderr.isTTY ? "\r\x1b[K" : "";
  process.stderr.write(`${overProgressBar}${terminalSafe(text)}\n`);
}

/** One JSON value on one line. The controls that JSON allows raw are escaped too, which changes no value. */
export function printJson(value: unknown): void {
  const json = JSON.stringify(value ?? null).replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu, escapeCharacter);
  process.stdout.write(`${json}\n`);
}

/** `value` as JSON under `--json`, else whatever `forPeople` prints. */
export function printResult<T>(options: { json?: boolean }, value: T, forPeople: (value: T) => void): void {
  if (options.json) printJson(value);
  else forPeople(value);
}

/** Columns are given by heading. On a terminal the widest are cut to fit; one headed ID never is. */
export function printTable<Row>(rows: readonly Row[], columns: Record<string, (row: Row) => unknown>): void {
  const headings = Object.keys(columns).map((heading) => heading.toUpperCase());
  const lines = [headings, ...rows.map((row) => Object.values(columns).map((cell) => oneLine(cell(row))))];
  const widths = headings.map((_, at) => lines.reduce((most, line) => Math.max(most, stringWidth(line[at] ?? "")), 0));
  if (process.stdout.isTTY && process.stdout.columns > 0) shrink(widths, headings, process.stdout.columns);
  for (const line of lines) {
    const cells = widths.map((width, at) => {
      const cell = truncate(line[at] ?? "", width);
      // One very long cell must not pad every other row of a piped table.
      return cell + " ".repeat(Math.max(0, Math.min(width, 80) - stringWidth(cell)));
    });
    print(cells.join(GAP).trimEnd());
  }
}

function shrink(widths: number[], headings: string[], room: number): void {
  let excess = widths.reduce((sum, width) => sum + width + GAP.length, -GAP.length) - room;
  for (; excess > 0; excess--) {
    const candidates = widths.map((width, at) => (headings[at] === "ID" ? 0 : width));
    const widest = Math.max(...candidates);
    if (widest <= NARROWEST_COLUMN) return;
    widths[candidates.indexOf(widest)] = widest - 1;
  }
}

/** Labelled values, one to a line; empty ones are left out. */
export function printFields(fields: Record<string, unknown>): void {
  const present = Object.entries(fields).filter(([, value]) => value !== null && value !== undefined && value !== "");
  const width = Math.max(0, ...present.map(([label]) => label.length));
  for (const [label, value] of present) print(`${oneLine(label).padEnd(width)}${GAP}${oneLine(value)}`);
}
