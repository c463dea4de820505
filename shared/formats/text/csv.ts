import { parse } from "csv-parse/sync";
import type { Findings, Input } from "../input.ts";
import { decoded, unfenced } from "./decoded.ts";
import { describeTable, renderTable } from "./table.ts";

/** On a tie the earlier wins: a comma is the likeliest to be there by chance, as in "1,5". */
const DELIMITERS = ["\t", ";", "|", ","];
/** Excel's way to name the delimiter. */
const SEPARATOR_LINE = /^"?sep=(.)"?\r?\n/i;

/** Cells stay as they are written: numbers and dates are text here, so nothing has to be guessed about them. */
export async function readCsv(input: Input): Promise<Findings> {
  const whole = unfenced(await decoded(input));
  const [declaration = "", declared] = SEPARATOR_LINE.exec(whole) ?? [];
  const source = whole.slice(declaration.length);
  const table = renderTable(rowsOf(source, declared ?? likeliestDelimiter(source)));
  return {
    title: table.captions.find((caption) => !caption.startsWith("#")),
    text: table.text,
    markdown: table.markdown,
    summary: table.text ? describeTable(table) : undefined,
    metadata: { columns: table.header.slice(0, 200), row_count: table.rowCount },
  };
}

function rowsOf(source: string, delimiter: string): string[][] {
  const options = { delimiter, record_delimiter: ["\r\n", "\n", "\r"], relax_column_count: true };
  for (const dialect of [{ trim: delimiter !== "\t" }, { escape: "\\" }, { relax_quotes: true }]) {
    try {
      return parse(source, { ...options, ...dialect });
    } catch {
      // The next dialect is more lenient.
    }
  }
  // A quote that never closes, as at the end of a sample, must not swallow the rows after it.
  return parse(source, { ...options, quote: false });
}

/** The one that gives the most rows the same number of cells. */
function likeliestDelimiter(source: string): string {
  const sample = source.slice(0, 65_536).replace(/"[^"]*"/g, "");
  const lines = sample.split(/[\r\n]+/, 50);
  const scores = DELIMITERS.map((delimiter) => {
    const widths = lines.map((line) => line.split(delimiter).length).filter((width) => width > 1);
    return Math.max(0, ...widths.map((width) => widths.filter((each) => each === width).length));
  });
  const best = Math.max(...scores);
  // In a single column, a comma belongs to its cell.
  const isSingleColumn = best * 2 < lines.filter(Boolean).length && !lines[0]?.includes(",") && best < 2;
  return isSingleColumn ? "\t" : (DELIMITERS[scores.indexOf(best)] ?? ",");
}
