import type { ItemView } from "../../../shared/record/items/item-view.ts";
import { originOf, printItems } from "../output/items.ts";
import { note, print, printJson, printTable } from "../output/print.ts";
import { count, oneLine } from "../output/text.ts";
import type { IngestResult } from "./follow.ts";
import type { Problem } from "./inputs.ts";
import type { Added, Submitted } from "./submit.ts";

const MOST_ROWS = 200;

interface Format {
  json?: boolean;
}

/** Prints what was accepted, and says whether that was everything. */
export function reportSubmitted({ items, feeds, problems }: Submitted, format: Format): boolean {
  if (format.json) printJson({ data: items, feeds, problems });
  else {
    const rows = [
      ...feeds.map((feed) => ({ ...feed, kind: "feed" })),
      ...items.map((item) => ({ ...item, kind: "item" })),
    ];
    const remark = (row: Added): string | undefined => (row.created ? row.remark : "already known");
    printSome(rows, (some) =>
      printTable(some, { id: (row) => row.id, kind: (row) => row.kind, input: (row) => row.input, note: remark }),
    );
  }
  noteProblems(problems);
  return problems.length === 0;
}

/** Prints how each item ended. A feed's entry that policy skips is no failure; an input that was asked for by name is. */
export function reportOutcome({ items, problems }: IngestResult, submitted: Submitted, format: Format): boolean {
  const named = new Set(submitted.items.map(({ id }) => id));
  const unready = items.filter((item) => item.stage !== "ready");
  if (format.json) printJson({ data: items, feeds: submitted.feeds, problems });
  else {
    printSome(items, printItems);
    print(summarise(items));
  }
  const partlyKept = items.filter(({ source }) => source !== null && source.raw_store_mode !== "full");
  for (const item of partlyKept) {
    const kept = item.source?.raw_store_mode === "partial" ? "a sample" : "its metadata";
    note(`${oneLine(originOf(item))}: only ${kept} is kept. See LARDER_MAX_RAW and LARDER_KEEP_MEDIA.`);
  }
  noteProblems([...unready.map(problemOf), ...problems]);
  return problems.length === 0 && unready.every((item) => item.stage === "skipped" && !named.has(item.id));
}

function problemOf(item: ItemView): Problem {
  const reason = item.error ?? item.waiting?.reason;
  return { input: originOf(item), message: reason ? `${reason.message} (${reason.code})` : item.stage };
}

function summarise(items: ItemView[]): string {
  const stages = [...new Set(items.map((item) => item.stage))];
  const counts = stages.map((stage) => `${items.filter((item) => item.stage === stage).length} ${stage}`);
  return items.length === 0 ? "No items." : `\n${count(items.length, "item")}: ${counts.join(", ")}.`;
}

function printSome<Row>(rows: Row[], printRows: (some: Row[]) => void): void {
  if (rows.length > 0) printRows(rows.slice(0, MOST_ROWS));
  if (rows.length > MOST_ROWS) print(`… and ${rows.length - MOST_ROWS} more; --json prints them all.`);
}

function noteProblems(problems: Problem[]): void {
  for (const { input, message } of problems) note(`${oneLine(input)}: ${oneLine(message)}`);
}
