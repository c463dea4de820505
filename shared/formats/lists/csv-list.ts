import { parse } from "csv-parse/sync";
import { LarderError, messageOf } from "../../base/errors/larder-error.ts";
import { addAddress, emptyList, isBareAddress, type UrlList } from "./list.ts";
import { readSavedAt, readTags } from "./saved.ts";

interface Row {
  cells: string[];
  line: number;
}

const DELIMITERS = ["\t", ";", ",", "|"];
// Compared with spacing and punctuation removed, best first.
const FEED_HEADING = /^(?:(?:feed|rss|atom)(?:url|link)?|xmlurl)s?$/;
const URL_HEADINGS = [/^(?:url|uri|link|href)s?$/, FEED_HEADING, /^(?:page|article|document|web)(?:url|link|address)$/];
const TITLE_HEADING = /^(?:title|name|headline|titel|titre|título)$/;
const TAGS_HEADING = /^(?:tags?|labels?)$/;
const SAVED_HEADING = /^(?:timeadded|timestamp|(?:date)?(?:created|added|saved)(?:at|on|date)?|adddate)$/;
const SAMPLE_ROWS = 50;

/** Whether text with no telling name is a table: it has a heading for URLs, or URLs in a cell of their own. */
export function looksLikeTable(text: string): boolean {
  const lines = text
    .slice(0, 65_536)
    .split("\n", SAMPLE_ROWS)
    .filter((line) => line.trim() !== "");
  const headings = (lines.find((line) => /[,;\t|]/.test(line)) ?? "").split(/[,;\t|]/).map(headingKey);
  if (/^"?sep=./i.test(text) || URL_HEADINGS.some((pattern) => headings.some((each) => pattern.test(each))))
    return true;
  const inCell = /[^,;][,;]"?https?:\/\/|^"https?:\/\/[^"]*"[,;]./;
  return lines.length > 0 && lines.every((line) => inCell.test(line) && line.split("://").length === 2);
}

/** The URL column of a table, whatever its delimiter, and whatever stands above its headings. */
export function readCsvList(text: string): UrlList {
  const hint = /^"?sep=(.)"?$/im.exec(text.slice(0, 8))?.[1];
  const rows = readRows(text, hint ?? chooseDelimiter(text)).slice(hint ? 1 : 0);
  const firstData = rows.findIndex((row) => row.cells.some(isAddress));
  const above = firstData < 0 ? rows : rows.slice(0, firstData);
  const named = above.findLast((row) =>
    row.cells.some((cell) => URL_HEADINGS.some((each) => each.test(headingKey(cell)))),
  );
  const heading = named ?? above[0];
  const keys = heading?.cells.map(headingKey) ?? [];
  const data = rows.slice(heading ? rows.indexOf(heading) + 1 : 0);
  const column = urlColumn(keys, data);
  const titleColumn = keys.findIndex((key) => TITLE_HEADING.test(key));
  const tagsColumn = keys.findIndex((key) => TAGS_HEADING.test(key));
  const savedColumn = keys.findIndex((key) => SAVED_HEADING.test(key));
  // Pocket allows commas in a tag.
  const tagSeparator = keys.includes("timeadded") ? "|" : undefined;
  const isFeed = FEED_HEADING.test(keys[column] ?? "");

  const list = emptyList("csv");
  for (const { cells, line } of data) {
    const cell = cells[column] ?? "";
    const saved = { tags: readTags(cells[tagsColumn], tagSeparator), saved_at: readSavedAt(cells[savedColumn]) };
    if (cell !== "") addAddress(list, line, cell, cells[titleColumn], isFeed, saved);
    else
      list.problems.push({ line, text: cells.join(", ").slice(0, 200), message: `Column ${column + 1} has no URL.` });
  }
  return list;
}

function readRows(text: string, delimiter: string, to?: number): Row[] {
  const rows: Row[] = [];
  try {
    parse(text, {
      delimiter,
      record_delimiter: "\n",
      relax_column_count: true,
      relax_quotes: true,
      ltrim: true,
      comment: "#",
      comment_no_infix: true,
      to,
      on_record(record: string[], { lines }) {
        const cells = record.map(cellValue);
        const line = lines - (record.join("").split("\n").length - 1);
        if (cells.some((cell) => cell !== "")) rows.push({ cells, line });
        return to === undefined ? null : record;
      },
    });
  } catch (error) {
    // While delimiters are being tried, the rows before a fault are evidence enough.
    if (to !== undefined) return rows;
    const where = `after line ${rows.at(-1)?.line ?? 0}`;
    throw new LarderError("UNREADABLE", `The CSV is broken ${where} (${messageOf(error)}). Check the quotes there.`);
  }
  return rows;
}

/** Spreadsheets wrap links in a formula, or guard a cell with an apostrophe. */
function cellValue(written: string): string {
  const cell = written.trim();
  return /^=(?:HYPERLINK\()?"([^"]*)"/i.exec(cell)?.[1] ?? cell.replace(/^'(https?:.*?)'?$/i, "$1");
}

/** The one that cuts the most rows to the same width with a URL in its own cell; else none, for a single column. */
function chooseDelimiter(text: string): string {
  const scores = DELIMITERS.map((delimiter) => {
    const rows = readRows(text.slice(0, 2 ** 20), delimiter, SAMPLE_ROWS);
    const data = rows.filter((row) => row.cells.some(isAddress));
    const split = data.filter((row) => row.cells.length > 1);
    const above = rows.slice(0, Math.max(0, data[0] ? rows.indexOf(data[0]) : 0));
    const headed = above.some((row) => row.cells.length > 1);
    // Commas inside the URLs of a single column split some rows, but neither all of them nor a heading.
    if (!headed && (split.length < data.length * 0.8 || above.length > 0)) return 0;
    const clean = split.filter((row) => row.cells.some((cell) => isAddress(cell) && !/[\s;"]/.test(cell)));
    const even = split.filter((row) => row.cells.length === (headed ? above.at(-1) : split[0])?.cells.length);
    return split.length + clean.length + even.length * 2;
  });
  const best = Math.max(...scores);
  return (best > 0 && DELIMITERS[scores.indexOf(best)]) || "\0";
}

function urlColumn(keys: string[], data: Row[]): number {
  const counts: number[] = [];
  for (const { cells } of data.slice(0, 1000)) {
    for (const [column, cell] of cells.slice(0, 1000).entries()) {
      counts[column] = (counts[column] ?? 0) + (/^https?:/i.test(cell) ? 3 : Number(isAddress(cell)));
    }
  }
  const named = URL_HEADINGS.map((pattern) => keys.findIndex((key, column) => pattern.test(key) && counts[column]));
  return named.find((column) => column >= 0) ?? Math.max(0, counts.indexOf(Math.max(...counts)));
}

function isAddress(cell: string): boolean {
  return /^(?:https?|feed):/i.test(cell) || isBareAddress(cell);
}

function headingKey(cell: string): string {
  return cell.toLowerCase().replace(/\P{L}+/gu, "");
}
