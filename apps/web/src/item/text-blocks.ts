/** A stretch of the stored text, with its offset there. */
export interface Passage {
  start: number;
  text: string;
}

export type Block = Passage | { start: number; rows: Passage[][] };

/** A tab between two cells. One that only indents, as in code, makes no row. */
const BETWEEN_CELLS = /[^\t]\t+[^\t]/;

/** Paragraphs and tables. Extracted text has a blank line between paragraphs, and a tab between a row's cells. */
export function blocksOf({ start, text }: Passage): Block[] {
  return [...text.matchAll(/[^\n]+(?:\n[^\n]+)*/g)].flatMap((found) =>
    withTable({ start: start + found.index, text: found[0] }),
  );
}

/** The lines from the first row to the last are a table if most are rows. The others have a single cell. */
function withTable(paragraph: Passage): Block[] {
  const lines = split(paragraph, "\n");
  const isRow = ({ text }: Passage): boolean => BETWEEN_CELLS.test(text);
  const [first, end] = [lines.findIndex(isRow), lines.findLastIndex(isRow) + 1];
  const rowCount = lines.filter(isRow).length;
  if (rowCount < 2 || rowCount * 2 < end - first) return [paragraph];
  const rows = lines.slice(first, end);
  const table = joined(rows).map(({ start }) => ({ start, rows: rows.map((row) => split(row, "\t")) }));
  return [...joined(lines.slice(0, first)), ...table, ...joined(lines.slice(end))];
}

function split({ start, text }: Passage, separator: string): Passage[] {
  let next = start;
  return text.split(separator).map((part) => {
    const passage = { start: next, text: part };
    next += part.length + separator.length;
    return passage;
  });
}

function joined(lines: Passage[]): Passage[] {
  return lines[0] ? [{ start: lines[0].start, text: lines.map(({ text }) => text).join("\n") }] : [];
}
