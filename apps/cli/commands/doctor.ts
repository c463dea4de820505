import type { Command } from "commander";
import { examples } from "../arguments.ts";
import { print, printJson } from "../output/print.ts";
import { oneLine } from "../output/text.ts";

export function doctorCommand(program: Command): void {
  program
    .command("doctor")
    .description("Try each configured part end to end, and say how to mend what fails")
    .option("--json", "print JSON")
    .addHelpText("after", examples("larder doctor", "DATABASE_URL=postgres://larder@db/larder larder doctor --json"))
    .action(async (options: { json?: boolean }) => {
      const { runChecks } = await import("../doctor/run-checks.ts");
      const checks = await runChecks(({ name, ok, message }) => {
        if (!options.json) print(`${ok ? "ok  " : "FAIL"}  ${name.padEnd(10)}  ${oneLine(message)}`);
      });
      const ok = checks.every((check) => check.ok);
      if (options.json) printJson({ ok, checks });
      if (!ok) process.exitCode = 1;
    });
}
