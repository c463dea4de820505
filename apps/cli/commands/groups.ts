import type { Command } from "commander";
import { segment } from "../../api/client.ts";
import { examples } from "../arguments.ts";
import type { Client } from "../client/client.ts";
import { withServer } from "../client/with-server.ts";
import { originOf, printItems } from "../output/items.ts";
import { note, print, printResult, printTable } from "../output/print.ts";

export function groupCommands(program: Command): void {
  program
    .command("similar")
    .description("List the items with nearly the same text, or show how one differs")
    .argument("<id>", "the item")
    .argument("[other]", "the item to compare it with")
    .option("--json", "print JSON")
    .addHelpText("after", examples("larder similar ID", "larder similar ID OTHER"))
    .action((id: string, other: string | undefined, options: { json?: boolean }) =>
      withServer((client) => (other ? printDiff(client, id, other, options) : printGroup(client, id, options)), {
        workers: false,
      }),
    );
  program
    .command("keep")
    .description("Approve an item, and reject its pending copies")
    .argument("<id>", "the item to keep")
    .option("--json", "print JSON")
    .addHelpText("after", examples("larder keep ID"))
    .action(async (id: string, options: { json?: boolean }) => {
      const result = await withServer((client) => client.post(`/items/${segment(id)}/keep`), { workers: false });
      printResult(options, result, ({ kept, rejected }) => printItems([kept, ...rejected]));
    });
}

async function printGroup(client: Client, id: string, options: { json?: boolean }): Promise<void> {
  const data = await client.list(`/items/${segment(id)}/similar`);
  printResult(options, { data }, () => {
    if (data.length === 0) return note("No other item has nearly the same text.");
    printTable(data, {
      id: (item) => item.id,
      status: (item) => item.status,
      alike: (item) => `${Math.floor(item.similarity * 100)}%`,
      differs: (item) => item.differs ?? "a copy",
      from: originOf,
    });
  });
}

async function printDiff(client: Client, id: string, other: string, options: { json?: boolean }): Promise<void> {
  const diff = await client.get(`/items/${segment(id)}/diff/${segment(await client.resolveId("items", other))}`);
  printResult(options, diff, ({ hunks }) => {
    if (hunks === null) note("Too much of the text differs to show it line by line.");
    else if (hunks.length === 0) note("The texts are the same.");
    for (const { after_line, lines } of hunks ?? []) print(`From line ${after_line}\n${lines.join("\n")}`);
  });
}
