import type { Command } from "commander";
import { formatSize } from "../../../shared/base/config/units.ts";
import type { GcReport } from "../../../shared/custody/retention/report.ts";
import { examples } from "../arguments.ts";
import { withServer } from "../client/with-server.ts";
import { note, print, printResult, printTable } from "../output/print.ts";
import { count } from "../output/text.ts";

export function gcCommand(program: Command): void {
  program
    .command("gc")
    .description("Collect the bytes that retention no longer keeps")
    .option("--dry-run", "print what would go, why, and the bytes freed")
    .option("--remove-unknown", "also remove what this database does not know; it may be an only copy")
    .option("--adopt-store", "take over a store that another database has marked, then do a dry run")
    .option("--json", "print JSON")
    .addHelpText("after", examples("larder gc --dry-run", "larder gc"))
    .action(async (options: { dryRun?: boolean; removeUnknown?: boolean; adoptStore?: boolean; json?: boolean }) => {
      const body = { dry_run: options.dryRun, remove_unknown: options.removeUnknown, adopt_store: options.adoptStore };
      const report = await withServer((client) => client.post("/gc", body), { workers: false });
      printResult(options, report, printReport);
      for (const { code, message } of report.errors) note(`${code}: ${message}`);
      if (report.errors.length > 0) process.exitCode = 1;
    });
}

function printReport(report: GcReport): void {
  if (report.dry_run) {
    const rows = [
      ...report.items.map(({ id, reason }) => ({ what: "item", id, size: "", reason })),
      ...report.blobs.map(({ kind, hash, size, reason }) => ({ what: kind, id: hash, size: formatSize(size), reason })),
    ];
    if (rows.length > 0) {
      printTable(rows, {
        what: (row) => row.what,
        id: (row) => row.id,
        size: (row) => row.size,
        why: (row) => row.reason,
      });
    }
    const unlisted = report.items_released + report.blobs_removed - rows.length;
    if (unlisted > 0) print(`… and ${unlisted.toLocaleString("en")} more`);
  }
  const [release, remove, sweep] = report.dry_run
    ? ["Would release", "remove", "Would sweep"]
    : ["Released", "removed", "Swept"];
  print(
    `${release} ${count(report.items_released, "item")} (${report.items_expired} expired) and ${remove} ` +
      `${count(report.blobs_removed, "blob")}, freeing ${formatSize(report.bytes_freed)}.`,
  );
  if (report.writes_aborted + report.spool_files_swept > 0) {
    print(
      `${sweep} ${count(report.writes_aborted, "unfinished write")} and ${count(report.spool_files_swept, "spool file")}.`,
    );
  }
  if (report.unknown_objects + report.unknown_spool_files > 0) {
    print(
      `Kept ${count(report.unknown_objects, "object")} (${formatSize(report.unknown_bytes)}) and ` +
        `${count(report.unknown_spool_files, "spool file")} that this database does not know, as after restoring an ` +
        "older backup. `larder gc --remove-unknown --dry-run` lists the objects.",
    );
  }
}
