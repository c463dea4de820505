import { open } from "node:fs/promises";
import { Readable } from "node:stream";
import type { Command } from "commander";
import { codeOf, LarderError } from "../../../shared/base/errors/larder-error.ts";
import type { ImportReport } from "../../../shared/custody/archive/report.ts";
import { examples } from "../arguments.ts";
import { withServer } from "../client/with-server.ts";
import { note, print, printResult } from "../output/print.ts";
import { withProgress } from "../transfer/progress.ts";

export function importCommand(program: Command): void {
  program
    .command("import")
    .description("Import an archive or a WARC; running it again adds nothing twice")
    .argument("<file>", "a .tar.gz from `larder export`, or a WARC; - is stdin")
    .option("--no-interpret", "WARC: keep the captures without interpreting them")
    .option("--wait", "wait until what is unfinished has been interpreted")
    .option("--json", "print JSON")
    .addHelpText("after", examples("larder import backup.tar.gz", "larder import crawl.warc.gz --wait"))
    .action(async (file: string, options: { interpret: boolean; wait?: boolean; json?: boolean }) => {
      const chunks = await openInput(file);
      const report = await withServer(
        async (client) => {
          const request = { body: Readable.from(chunks), query: { interpret: options.interpret } };
          const answer = await client.request("POST", "/import", request);
          if (options.wait) await (await import("../client/idle.ts")).awaitWork(client);
          else if (client.onDemand) note("Larder is not running, so what is unfinished waits for `larder up`.");
          return answer;
        },
        { workers: options.wait ?? false },
      );
      printResult(options, report, printReport);
      if (report.problem_count > 0) process.exitCode = 1;
    });
}

async function openInput(file: string): Promise<AsyncIterable<Buffer>> {
  if (file === "-") return withProgress("Sent", process.stdin, { bytes: 0 });
  const handle = await open(file).catch((error) => {
    throw new LarderError("CANNOT_READ", `Cannot read ${file} (${codeOf(error)}). Check its name.`);
  });
  const found = await handle.stat();
  if (!found.isDirectory()) return withProgress("Sent", handle.createReadStream(), { bytes: 0, of: found.size });
  await handle.close();
  throw new LarderError("CANNOT_READ", `${file} is a folder. If it is an unpacked archive, pack it again with tar.`);
}

function printReport({ added, updated, skipped, problems, problem_count }: ImportReport): void {
  const listed = (counts: Record<string, number>): string =>
    Object.entries(counts)
      .map(([name, count]) => `${name.replaceAll("_", " ")} ${count.toLocaleString("en")}`)
      .join(", ");
  print(`Added: ${listed(added) || "nothing"}.`);
  if (listed(updated)) print(`Updated: ${listed(updated)}.`);
  if (listed(skipped)) print(`Skipped: ${listed(skipped)}.`);
  for (const { code, message } of problems) note(`${code}: ${message}`);
  if (problem_count > problems.length) note(`… and ${(problem_count - problems.length).toLocaleString("en")} more`);
}
