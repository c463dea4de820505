import type { Agreement, BackfillScore } from "../../../shared/review/backfills/score.ts";
import { print, printFields, printTable } from "./print.ts";
import { count, oneLine, truncate } from "./text.ts";

const MOST_BROKEN = 10;

export function printScore({ items, unscored, cost, worse, fields }: BackfillScore): void {
  const rows = Object.entries(fields).flatMap(([field, score]) =>
    (["corrections", "approvals"] as const).flatMap((kind) =>
      score[kind].labels > 0 ? { field, kind, ...score[kind] } : [],
    ),
  );
  if (rows.length === 0) {
    print("There is no score: nobody has corrected or approved an item that it has read.");
    return;
  }
  const percent = (share: number): number => Math.round(share * 100);
  const agreed = (amount: number, { low, high }: Agreement["before_interval"]): string =>
    `${amount} (${percent(low)}-${percent(high)}%)`;
  printTable(rows, {
    field: (row) => row.field,
    against: (row) => row.kind,
    labels: (row) => row.labels,
    before: (row) => agreed(row.before, row.before_interval),
    after: (row) => agreed(row.after, row.after_interval),
    mended: (row) => row.mended,
    broke: (row) => row.broke,
  });
  const shown = (value: unknown): string => truncate(oneLine(JSON.stringify(value)), 80);
  for (const [field, { broke }] of Object.entries(fields)) {
    if (broke.length > 0) print(`\nIt broke ${oneLine(field)} in:`);
    for (const { item_id, before, after } of broke.slice(0, MOST_BROKEN))
      print(`  ${item_id}  ${shown(before)} -> ${shown(after)}`);
    if (broke.length > MOST_BROKEN) print("  … and more; --json lists them.");
  }
  const price = (amount: number | null): string =>
    amount === null ? "unknown" : String(Number(amount.toPrecision(3)));
  print();
  printFields({
    Scored: count(items, "item") + (unscored > 0 ? `; ${unscored} more failed or were skipped` : ""),
    Cost: `${price(cost.before)} before, ${price(cost.after)} after`,
    Worse: worse.join(", ") || "no field",
  });
}
