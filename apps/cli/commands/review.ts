import type { Command } from "commander";
import { LarderError } from "../../../shared/base/errors/larder-error.ts";
import { DECISIONS } from "../../../shared/platform/db/vocabulary.ts";
import type { ItemView } from "../../../shared/record/items/item-view.ts";
import { segment } from "../../api/client.ts";
import { examples, UsageError } from "../arguments.ts";
import type { Client } from "../client/client.ts";
import { withServer } from "../client/with-server.ts";
import { printItems } from "../output/items.ts";
import { note, printResult } from "../output/print.ts";
import { oneLine } from "../output/text.ts";

/** A refusal of one item is reported, and sets the exit status; the rest still go ahead. */
export async function forEachItem<T>(ids: string[], act: (id: string) => Promise<T>): Promise<T[]> {
  const results: T[] = [];
  for (const id of ids) {
    try {
      results.push(await act(id));
    } catch (error) {
      if (!(error instanceof LarderError) || [401, 403, 503].includes(error.status)) throw error;
      note(`${oneLine(id)}: ${oneLine(error.message)}`);
      process.exitCode = 1;
    }
  }
  return results;
}

function printChanged(options: { json?: boolean }, data: ItemView[]): void {
  printResult(options, { data }, () => data.length > 0 && printItems(data));
}

export function reviewCommand(program: Command): void {
  program
    .command("review")
    .description("Approve, reject, publish or reopen items")
    .usage("<decision> <id...> [options]")
    .argument("<decision>", DECISIONS.join(", "))
    .argument("<id...>", "the items")
    .option("--note <text>", "the reason, kept with the decision")
    .option("--json", "print JSON")
    .addHelpText("after", examples("larder review approve ID", 'larder review reject ID ID --note "off topic"'))
    .action(async (first: string, rest: string[], options: { note?: string; json?: boolean }) => {
      // The decision may as well follow the ids.
      const words = [first, ...rest];
      const [decision, ...others] = words.flatMap((word) => DECISIONS.filter((each) => each === word));
      if (decision === undefined || others.length > 0) throw new UsageError(`Give one of ${DECISIONS.join(", ")}.`);
      const ids = words.filter((word) => word !== decision);
      const body = { decision, note: options.note };
      const review = (client: Client): Promise<ItemView[]> =>
        forEachItem(ids, (id) => client.post(`/items/${segment(id)}/review`, body));
      printChanged(options, await withServer(review, { workers: false }));
    });
}

export function retryCommand(program: Command): void {
  program
    .command("retry")
    .description("Drive failed, skipped or waiting items again")
    .argument("[id...]", "the items")
    .option("--failed", "every failed item, and every one that waits for the store")
    .option("--wait", "wait for the items, and print how each ended")
    .option("--json", "print JSON")
    .addHelpText("after", examples("larder retry ID --wait", "larder retry --failed"))
    .action(async (typed: string[], options: { failed?: boolean; wait?: boolean; json?: boolean }) => {
      if (typed.length === 0 && !options.failed) throw new UsageError("Name the items, or give --failed.");
      const { followItems } = await import("../ingest/follow.ts");
      const retry = async (client: Client): Promise<ItemView[]> => {
        const ids = new Set([...typed, ...(options.failed ? await failedIds(client) : [])]);
        if (ids.size === 0) note("No item has failed.");
        const retried = await forEachItem([...ids], (id) => client.post(`/items/${segment(id)}/retry`).then(() => id));
        if (options.wait) return followItems(client, retried);
        if (client.onDemand && ids.size > 0) note("Larder is not running, so this work waits for `larder up`.");
        return forEachItem(retried, (id) => client.get(`/items/${segment(id)}`));
      };
      const items = await withServer(retry, { workers: options.wait ?? false });
      printChanged(options, items);
      if (options.wait && items.some((item) => item.stage !== "ready")) process.exitCode = 1;
    });
}

async function failedIds(client: Client): Promise<string[]> {
  const failed = await client.list("/items", { stage: "failed" });
  const storing = await client.list("/items", { stage: "storing" });
  return [...failed, ...storing.filter((item) => item.waiting?.reason)].map(({ id }) => id);
}
