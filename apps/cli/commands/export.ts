import { type Command, Option } from "commander";
import { formatSize } from "../../../shared/base/config/units.ts";
import { examples, UsageError } from "../arguments.ts";
import { withServer } from "../client/with-server.ts";
import { note, print, printResult } from "../output/print.ts";
import { count } from "../output/text.ts";
import type { OpenExport } from "../transfer/save-export.ts";

const FORMATS = ["archive", "warc", "warc.gz", "jsonl", "csv"] as const;
type Format = (typeof FORMATS)[number];

interface ExportOptions {
  format?: Format;
  status?: string;
  text?: boolean;
  skipDamaged?: boolean;
  json?: boolean;
}

export function exportCommand(program: Command): void {
  program
    .command("export")
    .description("Write the tenant's whole record, its captures as a WARC, or its reviewed items")
    .argument("<file>", "its ending chooses the format: .tar.gz, .warc, .warc.gz, .jsonl or .csv; - is stdout")
    .addOption(new Option("--format <format>", "whatever the file's ending").choices(FORMATS))
    .option("--status <list>", "jsonl and csv: the statuses to export (default: approved,published)")
    .option("--text", "jsonl and csv: add each item's text")
    .option("--skip-damaged", "archive: go on without files that cannot be read, then exit 1")
    .option("--json", "print JSON")
    .addHelpText("after", examples("larder export backup.tar.gz", "larder export reviewed.csv"))
    .action(async (file: string, options: ExportOptions) => {
      const open = requestFor(options.format ?? formatOf(file), options);
      const { saveExport } = await import("../transfer/save-export.ts");
      const outcome = await withServer((client) => saveExport(client, open, file), { workers: false });
      if (file !== "-") {
        printResult(options, { file, ...outcome }, () => print(`Wrote ${file} (${formatSize(outcome.bytes)}).`));
      }
      if (outcome.damaged_files === 0) return;
      note(`The archive lacks ${count(outcome.damaged_files, "damaged file")}, listed in its manifest.json.`);
      process.exitCode = 1;
    });
}

function formatOf(file: string): Format {
  const name = file.toLowerCase().replace(/\.ndjson$/, ".jsonl");
  return FORMATS.find((format) => name.endsWith(`.${format}`)) ?? "archive";
}

function requestFor(format: Format, { status, text, skipDamaged }: ExportOptions): OpenExport {
  const ofItems = format === "jsonl" || format === "csv";
  if (!ofItems && (status !== undefined || text)) throw new UsageError("--status and --text go with jsonl and csv.");
  if (format !== "archive" && skipDamaged) throw new UsageError("--skip-damaged goes with an archive.");
  if (ofItems) return (client) => client.stream("/export/items", { format, status, text });
  if (format === "archive") return (client) => client.stream("/export/archive", { skip_damaged: skipDamaged });
  return (client) => client.stream("/export/warc", { gzip: format === "warc.gz" });
}
