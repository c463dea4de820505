import { type Command, Option } from "commander";
import { parseOcrLanguages } from "../../../shared/base/config/sections/parsing.ts";
import type { AssetMode } from "../../../shared/platform/db/vocabulary.ts";
import { ASSET_MODES } from "../../../shared/platform/db/vocabulary.ts";
import { examples, parsedBy, repeated, UsageError } from "../arguments.ts";
import { withServer } from "../client/with-server.ts";
import type { UrlKind } from "../ingest/inputs.ts";
import { note } from "../output/print.ts";
import { loadConfig } from "../settings.ts";

interface AddOptions {
  list?: string[];
  as?: UrlKind;
  assets?: AssetMode;
  url?: string;
  wait?: boolean;
  interpret: boolean;
  approve?: boolean;
  ocrLanguages?: string[];
  json?: boolean;
}

export function addCommand(program: Command): void {
  program
    .command("add")
    .description("Ingest feeds, URLs, files and folders")
    .argument("[input...]", "feeds, URLs, files and folders")
    .option("--list <file>", "URLs in text, CSV, OPML or browser bookmarks; - is standard input", repeated)
    .addOption(new Option("--as <kind>", "what the URLs are, instead of looking").choices(["page", "feed"]))
    .addOption(new Option("--assets <mode>", "what to keep with each page").choices(ASSET_MODES))
    .option("--url <url>", "the page that the file is a saved copy of")
    .option("--wait", "wait for the items, and print how each ended")
    .option("--approve", "approve them, so that they keep their bytes; for a feed, add a rule that does")
    .option("--no-interpret", "keep the bytes, and interpret nothing")
    .option("--ocr-languages <codes>", "what OCR reads, such as deu,eng", parsedBy(parseOcrLanguages))
    .option("--json", "print JSON")
    .addHelpText(
      "after",
      examples(
        "larder add https://example.com/report.pdf ~/papers --wait",
        "larder add https://example.com/ --as feed",
        "larder add --list bookmarks.html",
      ),
    )
    .action(add);
}

async function add(typed: string[], options: AddOptions): Promise<void> {
  if (typed.length === 0 && !options.list)
    throw new UsageError("Name a feed, URL, file or folder, or give --list FILE.");
  const { readInputs } = await import("../ingest/inputs.ts");
  const { submit } = await import("../ingest/submit.ts");
  const { follow } = await import("../ingest/follow.ts");
  const { reportOutcome, reportSubmitted } = await import("../ingest/report.ts");

  const inputs = await readInputs(typed, (await loadConfig()).server.dataDir, options.as);
  for (const file of options.list ?? []) await (await import("../ingest/lists.ts")).addList(file, inputs, options.as);
  if (options.url !== undefined && (typed.length !== 1 || inputs.files.length !== 1 || options.list))
    throw new UsageError("--url is for one file: `larder add saved.html --url https://example.com/story`.");
  const succeeded = await withServer(
    async (client) => {
      const submitted = await submit(client, inputs, options);
      if (options.wait) return reportOutcome(await follow(client, submitted), submitted, options);
      const complete = reportSubmitted(submitted, options);
      if (client.onDemand) note("Larder is not running, so this work waits for `larder up` or `larder up --once`.");
      return complete;
    },
    { workers: options.wait ?? false },
  );
  if (!succeeded) process.exitCode = 1;
}
