import { type Command, Option } from "commander";
import { examples } from "../arguments.ts";
import type { UpOptions } from "../supervisor/run-up.ts";

export function upCommand(program: Command): void {
  program
    .command("up")
    .description("Start everything, and ingest the inputs")
    .argument("[input...]", "feeds, URLs, files and folders")
    .option("--once", "print the results and stop when the work is done")
    .option("--approve", "approve the inputs, so that they keep their bytes; for a feed, add a rule that does")
    .option("--no-interpret", "keep the bytes, and interpret nothing")
    .option("--json", "print JSON")
    .addOption(new Option("--on-demand", "serve other commands until the last has ended").hideHelp())
    .addHelpText("after", examples("larder up", "larder up ~/papers --once", "larder up https://example.com/feed.xml"))
    .action(async (typed: string[], options: UpOptions) => {
      const { runUp } = await import("../supervisor/run-up.ts");
      await runUp(typed, options);
    });
}
