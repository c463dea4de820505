import type { Command } from "commander";
import { formatSize } from "../../../shared/base/config/units.ts";
import type { TakedownPreview } from "../../../shared/custody/takedowns/preview.ts";
import { segment } from "../../api/client.ts";
import { examples, UsageError } from "../arguments.ts";
import { withServer } from "../client/with-server.ts";
import { note, print, printResult, printTable } from "../output/print.ts";
import { count } from "../output/text.ts";

interface Options {
  requester?: string;
  reason?: string;
  dryRun?: boolean;
  json?: boolean;
}

const API_ONLY = { workers: false };

export function takedownCommand(program: Command): void {
  const takedown = program
    .command("takedown")
    .description("Erase and block a hash or URL, in every version; this cannot be undone")
    .argument("<target>", "a SHA-256 or a URL")
    .option("--requester <name>", "who asked for it")
    .option("--reason <text>", "why; it is logged for ever, so do not quote the content")
    .option("--dry-run", "list what would be hit")
    .option("--json", "print JSON")
    .addHelpText(
      "after",
      examples(
        "larder takedown https://example.com/report.pdf --dry-run",
        'larder takedown https://example.com/report.pdf --requester "Example Press" --reason "Copyright notice 17"',
        "larder takedown lift ID",
      ),
    )
    .action(create);

  takedown
    .command("list")
    .description("List the takedowns")
    .action(async () => {
      const data = await withServer((client) => client.list("/takedowns"), API_ONLY);
      printResult(takedown.opts<Options>(), { data }, () =>
        printTable(data, {
          id: (row) => row.id,
          date: (row) => row.created_at.slice(0, 10),
          state: (row) => (row.complete ? (row.lifted_at ? "lifted" : "blocked") : "incomplete"),
          requester: (row) => row.requester,
          target: (row) => row.url ?? row.content_hash,
        }),
      );
    });

  takedown
    .command("lift")
    .description("Lift a takedown's blocks; what it erased stays erased")
    .argument("<id>", "the takedown's id")
    .action(async (id: string) => {
      if (takedown.opts<Options>().dryRun) throw new UsageError("Lifting has no dry run.");
      const lifted = await withServer((client) => client.post(`/takedowns/${segment(id)}/lift`), API_ONLY);
      printResult(takedown.opts<Options>(), lifted, () => print("Lifted. Refetch or upload what should come back."));
    });
}

async function create(target: string, options: Options): Promise<void> {
  const { requester, reason, dryRun } = options;
  const isHash = /^(sha256:)?[0-9a-fA-F]{64}$/.test(target);
  if (!isHash && !/^https?:\/\//i.test(target))
    throw new UsageError("Name a SHA-256 (64 hex digits) or an http(s) URL.");
  if (!dryRun && !(requester && reason)) throw new UsageError("A takedown needs --requester and --reason.");
  const body = { [isHash ? "content_hash" : "url"]: target, requester, reason, dry_run: dryRun };
  const result = await withServer((client) => client.post("/takedowns", body), API_ONLY);
  if ("dry_run" in result) return printResult(options, result, printPreview);

  printResult(options, result, ({ id, item_ids }) =>
    print(`Took down ${count(item_ids.length, "item")}, and blocked the target: ${id}`),
  );
  const { blobs, shared_blobs, spool_files, cause } = result.remaining;
  if (shared_blobs > 0)
    note(`Kept ${count(shared_blobs, "blob")} that other items have too: the same text, sample or thumbnail.`);
  if (spool_files > 0)
    note(`Other machines still hold ${count(spool_files, "spool file")}, which their workers will drop.`);
  if (blobs > 0) note(`The store still has ${count(blobs, "blob")}; the gc worker keeps trying. ${cause ?? ""}`);
  if (!result.complete) process.exitCode = 1;
}

function printPreview({ items, bystanders, sources, artifact_ids }: TakedownPreview): void {
  const rows = [
    ...items.map((item) => ({ ...item, loses: "everything" })),
    ...bystanders.map((item) => ({ ...item, loses: "some versions" })),
  ];
  if (rows.length > 0) {
    printTable(rows, {
      id: (row) => row.id,
      status: (row) => (row.legal_hold ? `${row.status}, legal hold` : row.status),
      loses: (row) => row.loses,
      name: (row) => row.url ?? row.original_filename,
    });
  }
  for (const { content_hash, mime, byte_size } of sources) print(`${content_hash}  ${mime}  ${formatSize(byte_size)}`);
  print(
    `Would take down ${count(items.length, "item")}, and erase ${count(sources.length, "source")} and ` +
      `${count(artifact_ids.length, "artifact")} with the same bytes.`,
  );
}
