import type { Command } from "commander";
import type { StatusView } from "../../../shared/operations/status.ts";
import { examples } from "../arguments.ts";
import type { Client } from "../client/client.ts";
import { withServer } from "../client/with-server.ts";
import { note, print, printResult } from "../output/print.ts";
import { printStatus } from "../output/status.ts";

export function statusCommand(program: Command): void {
  program
    .command("status")
    .description("Count items, queues and storage")
    .option("--wait", "first wait until the pipeline is idle")
    .option("--json", "print JSON")
    .addHelpText("after", examples("larder status", "larder status --wait --json"))
    .action(async (options: { wait?: boolean; json?: boolean }) => {
      const read = async (client: Client): Promise<StatusView> => {
        if (options.wait) return (await import("../client/idle.ts")).awaitIdle(client);
        if (client.onDemand) note("Larder is not running. `larder up` starts it.");
        return client.get("/status");
      };
      const readAll = async (client: Client) => ({
        ...(await read(client)),
        extractor: await client.get("/extractor"),
      });
      printResult(options, await withServer(readAll, { workers: options.wait ?? false }), (status) => {
        printStatus(status);
        for (const { version, items } of status.extractor.older) {
          print(
            `\n${items} ${items === 1 ? "item was" : "items were"} read by an older extractor (version ${version}). To read again and compare:`,
          );
          print(`  larder backfill start --from-extractor-version ${version}`);
        }
      });
    });
}
