import type { Command } from "commander";
import { codeOf, messageOf } from "../../../shared/base/errors/larder-error.ts";
import { segment } from "../../api/client.ts";
import { examples } from "../arguments.ts";
import type { Client } from "../client/client.ts";
import { withServer } from "../client/with-server.ts";
import { note, print, printJson } from "../output/print.ts";

interface Output {
  json?: boolean;
}

export function deleteCommands(program: Command): void {
  program
    .command("delete")
    .description("Hide items; they can be restored until their bytes are collected")
    .argument("<id...>", "the items' ids")
    .option("--purge", "release their bytes now; this cannot be undone")
    .option("--json", "print JSON")
    .addHelpText("after", examples("larder delete ID", "larder delete --purge ID"))
    .action((ids: string[], options: Output & { purge?: boolean }) =>
      forEachItem<{ restorable_until: string | null }>(
        ids,
        options,
        (client, id) => client.request("DELETE", `/items/${segment(id)}`, { query: { purge: options.purge } }),
        ({ restorable_until: until }) => (until ? `deleted; it can be restored until ${until.slice(0, 10)}` : "purged"),
      ),
    );

  program
    .command("restore")
    .description("Undo the deletion of items")
    .argument("<id...>", "the items' ids")
    .option("--json", "print JSON")
    .addHelpText("after", examples("larder restore ID"))
    .action((ids: string[], options: Output) =>
      forEachItem(
        ids,
        options,
        (client, id) => client.post(`/items/${segment(id)}/restore`),
        () => "restored",
      ),
    );

  program
    .command("hold")
    .description("Put items under a legal hold, which stops expiry and purging")
    .argument("<id...>", "the items' ids")
    .option("--lift", "end the hold")
    .option("--json", "print JSON")
    .addHelpText("after", examples("larder hold ID", "larder hold --lift ID"))
    .action((ids: string[], options: Output & { lift?: boolean }) =>
      forEachItem(
        ids,
        options,
        (client, id) => client.patch(`/items/${segment(id)}`, { legal_hold: !options.lift }),
        () => (options.lift ? "no longer held" : "held"),
      ),
    );
}

/** One item that is refused does not stop the others. */
async function forEachItem<T>(
  ids: string[],
  options: Output,
  change: (client: Client, id: string) => Promise<T>,
  describe: (result: T) => string,
): Promise<void> {
  const changeAll = async (client: Client): Promise<void> => {
    const data: T[] = [];
    for (const id of ids) {
      try {
        const result = await change(client, id);
        data.push(result);
        if (!options.json) print(`${id} ${describe(result)}`);
      } catch (error) {
        if (codeOf(error) === "UNREACHABLE") throw error;
        note(`${id}: ${messageOf(error)}`);
        process.exitCode = 1;
      }
    }
    if (options.json) printJson({ data });
  };
  await withServer(changeAll, { workers: false });
}
