import type { Command } from "commander";
import type { StatusView } from "../../../shared/operations/status.ts";
import { examples } from "../arguments.ts";
import type { Client } from "../client/client.ts";
import { withServer } from "../client/with-server.ts";
import { note, printResult } from "../output/print.ts";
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
      printResult(options, await withServer(read, { workers: options.wait ?? false }), printStatus);
    });
}
