import { type Command, Option } from "commander";
import { integer } from "../../../shared/base/config/setting.ts";
import type { ItemStage, ItemStatus } from "../../../shared/platform/db/vocabulary.ts";
import { ITEM_STAGES, ITEM_STATUSES } from "../../../shared/platform/db/vocabulary.ts";
import { segment } from "../../api/client.ts";
import { examples, parsedBy } from "../arguments.ts";
import type { Client } from "../client/client.ts";
import { withServer } from "../client/with-server.ts";
import type { ConditionOptions } from "../condition-options.ts";
import { conditionsOf, withConditions } from "../condition-options.ts";
import { printHits, printItem, printItems } from "../output/items.ts";
import { note, print, printJson, printResult } from "../output/print.ts";
import { oneLine } from "../output/text.ts";

interface ListOptions extends ConditionOptions {
  status?: ItemStatus;
  stage?: ItemStage;
  expiring?: boolean;
  sort?: "added" | "published";
  fold?: boolean;
  limit: number;
  all?: boolean;
  json?: boolean;
}

function withFilters(command: Command): Command {
  return withConditions(command)
    .addOption(new Option("--status <status>", "only this review status").choices(ITEM_STATUSES))
    .addOption(new Option("--stage <stage>", "only this stage").choices(ITEM_STAGES))
    .option("--expiring", "only unreviewed items that lose their bytes within 14 days")
    .option("--limit <n>", "how many", parsedBy(integer(1)), 50)
    .option("--all", "no limit")
    .option("--json", "print JSON");
}

async function listItems(options: ListOptions, q?: string): Promise<void> {
  const { status, stage, expiring, sort, fold } = options;
  const most = options.all ? Number.POSITIVE_INFINITY : options.limit;
  const { query, found } = await withServer(
    async (client) => {
      const query = { ...(await conditionsOf(client, options)), status, stage, expiring, q };
      return { query, found: await client.list("/items", { ...query, sort, fold }, most + 1) };
    },
    { workers: false },
  );
  const data = found.slice(0, most);
  if (options.json) printJson({ data });
  else if (data.length > 0) (q ? printHits : printItems)(data);
  else note(Object.values(query).some(Boolean) ? "No items match." : "No items yet. Add some with `larder add`.");
  if (found.length > most) note(`These are the first ${most}. Raise --limit, or give --all.`);
}

export function listCommand(program: Command): void {
  withFilters(program.command("list"))
    .description("List items, newest first")
    .addOption(new Option("--sort <date>", "the date to order by").choices(["added", "published"]))
    .option("--fold", "list only the earliest of each story's copies")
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

export function passagesCommand(program: Command): void {
  withConditions(program.command("passages"))
    .description("Find the passages that best answer a question")
    .argument("<words...>", "a question, or what to find")
    .addOption(new Option("--status <status>", "only this review status").choices(ITEM_STATUSES))
    .option("--limit <n>", "how many", parsedBy(integer(1, 50)), 5)
    .option("--json", "print JSON")
    .addHelpText("after", examples("larder passages how cold should apples be kept"))
    .action(async (words: string[], options: ListOptions) => {
      const query = { q: words.join(" "), status: options.status, limit: options.limit };
      const find = async (client: Client) =>
        client.get("/passages", { ...(await conditionsOf(client, options)), ...query });
      const found = await withServer(find, { workers: false });
      printResult(options, found, ({ data }) => {
        for (const { item_id, title, heading, page, text } of data) {
          const place = [title, heading !== title && heading, page && `page ${page}`].filter(Boolean).join(" > ");
          print(`${item_id}  ${oneLine(place)}\n${text.replace(/^(?=.)/gm, "  ")}\n`);
        }
        if (data.length === 0) note("No passage matches.");
      });
      if (found.notice) note(found.notice);
    });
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
