import type { Command } from "commander";
import { formatSize } from "../../../shared/base/config/units.ts";
import type { CheckReport, Problem } from "../../../shared/custody/integrity/problem.ts";
import { examples } from "../arguments.ts";
import { withServer } from "../client/with-server.ts";
import { print, printResult } from "../output/print.ts";
import { count } from "../output/text.ts";

export function checkCommand(program: Command): void {
  program
    .command("check")
    .description("Audit the database and the blob store; exits 1 if it finds problems")
    .option("--read-data", "also rehash every blob")
    .option("--json", "print JSON")
    .addHelpText("after", examples("larder check", "larder check --read-data"))
    .action(async (options: { readData?: boolean; json?: boolean }) => {
      const body = { read_data: options.readData };
      const report = await withServer((client) => client.post("/check", body), { workers: false });
      printResult(options, report, printReport);
      if (!report.ok) process.exitCode = 1;
    });
}

function printReport({ problems, problem_count, blobs_checked, bytes_read, read_data }: CheckReport): void {
  let heading = "";
  for (const problem of problems) {
    if (heading !== `${problem.code}: ${problem.message}`) {
      heading = `${problem.code}: ${problem.message}`;
      print(heading);
    }
    if (subjectOf(problem)) print(`  ${subjectOf(problem)}`);
  }
  if (problem_count > problems.length) print(`… and ${(problem_count - problems.length).toLocaleString("en")} more`);
  const how = read_data ? `rehashed ${formatSize(bytes_read)}` : "compared sizes only (--read-data rehashes)";
  const found = problem_count === 0 ? "No problems" : count(problem_count, "problem");
  print(`${found}. Checked ${count(blobs_checked, "blob")} and ${how}.`);
}

function subjectOf({ item_id, source_id, run_id, content_hash, name }: Problem): string {
  const named = { item: item_id, source: source_id, run: run_id, hash: content_hash, name };
  return Object.entries(named)
    .flatMap(([what, id]) => (id ? [`${what} ${id}`] : []))
    .join("  ");
}
