import { type Command, Option } from "commander";
import { integer } from "../../../shared/base/config/setting.ts";
import type { ItemStage, ItemStatus } from "../../../shared/platform/db/vocabulary.ts";
import { ITEM_STAGES, ITEM_STATUSES } from "../../../shared/platform/db/vocabulary.ts";
import { segment } from "../../api/client.ts";
import { examples, parsedBy } from "../arguments.ts";
import { withServer } from "../client/with-server.ts";
import { printHits, printItem, printItems } from "../output/items.ts";
import { note, printJson, printResult } from "../output/print.ts";

interface ListOptions {
  status?: ItemStatus;
  stage?: ItemStage;
  feed?: string;
  tag?: string;
  limit: number;
  all?: boolean;
  json?: boolean;
}

function withFilters(command: Command): Command {
  return command
    .addOption(new Option("--status <status>", "only this review status").choices(ITEM_STATUSES))
    .addOption(new Option("--stage <stage>", "only this stage").choices(ITEM_STAGES))
    .option("--feed <id>", "only this feed's")
    .option("--tag <tag>", "only those with this tag")
    .option("--limit <n>", "how many", parsedBy(integer(1)), 50)
    .option("--all", "no limit")
    .option("--json", "print JSON");
}

async function listItems(options: ListOptions, q?: string): Promise<void> {
  const query = { status: options.status, stage: options.stage, feed_id: options.feed, tag: options.tag, q };
  const most = options.all ? Number.POSITIVE_INFINITY : options.limit;
  const found = await withServer((client) => client.list("/items", query, most + 1), { workers: false });
  const data = found.slice(0, most);
  if (options.json) printJson({ data });
  else if (data.length > 0) (q ? printHits : printItems)(data);
  else note(Object.values(query).some(Boolean) ? "No items match." : "No items yet. Add some with `larder add`.");
  if (found.length > most) note(`These are the first ${most}. Raise --limit, or give --all.`);
}

export function listCommand(program: Command): void {
  withFilters(program.command("list"))
    .description("List items, newest first")
    .addHelpText("after", examples("larder list --status pending", "larder list --stage failed --all --json"))
    .action((options: ListOptions) => listItems(options));
}

export function searchCommand(program: Command): void {
  withFilters(program.command("search"))
    .description("Search titles, summaries and text")
    .argument("<words...>", 'what to find; in quotes, also "phrases", -excluded, prefix* and OR')
    .addHelpText("after", examples("larder search sourdough", `larder search '"cold storage"' --status approved`))
    .action((words: string[], options: ListOptions) => listItems(options, words.join(" ")));
}

export function showCommand(program: Command): void {
  program
    .command("show")
    .description("Show an item's fields, source and run")
    .argument("<id>", "the item")
    .option("--json", "print JSON")
    .addHelpText("after", examples("larder show ID", "larder show ID --json | jq .fields"))
    .action(async (id: string, options: { json?: boolean }) => {
      const item = await withServer((client) => client.get(`/items/${segment(id)}`), { workers: false });
      printResult(options, item, printItem);
    });
}
