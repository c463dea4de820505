import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { integer } from "../../../shared/base/config/setting.ts";
import type { BackfillFilter } from "../../../shared/platform/db/json/backfill-filter.ts";
import type { BackfillDiff } from "../../../shared/review/backfills/backfill-diff.ts";
import type { BackfillView } from "../../../shared/review/backfills/backfill-view.ts";
import type { BackfillScore } from "../../../shared/review/backfills/score.ts";
import { segment } from "../../api/client.ts";
import { examples, parsedBy, UsageError } from "../arguments.ts";
import type { Client } from "../client/client.ts";
import { withRetries } from "../client/retries.ts";
import { withServer } from "../client/with-server.ts";
import { note, print, printFields, printResult, printTable } from "../output/print.ts";
import { startProgress } from "../output/progress.ts";
import { describeConfig, printBackfill, printChanges } from "../output/runs.ts";
import { printScore } from "../output/score.ts";
import { oneLine } from "../output/text.ts";
import { configOf, type RunOptions, withRunOptions } from "../run-options.ts";

type Json = Pick<RunOptions, "json">;
type Gate = { failIfWorse?: true | string };
type Waiting = Pick<RunOptions, "json" | "wait"> & Gate & { reviewed?: boolean };
type StartOptions = RunOptions &
  Waiting &
  Partial<Record<"feed" | "mime" | "tag" | "since" | "until", string>> &
  Pick<BackfillFilter, "status" | "stage"> &
  Partial<Record<"fromModel" | "fromPrompt" | "fromExtractorVersion", string>> & {
    fromPromptVersion?: number;
    sample?: number;
  };

const GATE = ["--fail-if-worse [fields]", "exit 1 if any field scores worse, or one of these, between commas"] as const;

const ACTIONS = {
  promote: "Make its runs current",
  rollback: "Restore the runs that it replaced",
  cancel: "Stop it, keeping the runs so far",
};

export function backfillCommand(program: Command): void {
  const backfill = program
    .command("backfill")
    .description("Reinterpret many sources, compare, then promote or roll back")
    .addHelpText(
      "after",
      examples(
        "larder backfill start --model small --mime application/pdf --sample 20",
        "larder backfill start --reviewed --prompt shorter --fail-if-worse",
        "larder backfill diff ID",
        "larder backfill resume ID",
        "larder backfill promote ID",
      ),
    );
  const about = (name: string, description: string): Command =>
    backfill.command(name).description(description).argument("<id>", "the backfill").option("--json", "print JSON");

  addStart(backfill);
  backfill.command("list").description("List the backfills").option("--json", "print JSON").action(list);
  about("show", "Show its progress and cost").action(async (id: string, options: Json) => {
    const shown = await withServer((client) => client.get(`/backfills/${segment(id)}`), { workers: false });
    printResult(options, shown, printBackfill);
  });
  about("diff", "Show what it changes, field by field")
    .option("--outcome <outcome>", "only changed, unchanged, failed or skipped sources")
    .option("--limit <n>", "the most sources to show", parsedBy(integer(1)), 50)
    .action(diff);
  about("score", "Compare the old and new runs with reviewers' corrections and approvals")
    .option(...GATE)
    .action(async (id: string, options: Json & Gate) => {
      const score = await withServer((client) => client.get(`/backfills/${segment(id)}/score`), { workers: false });
      printResult(options, score, printScore);
      failIfWorse(score, options);
    });
  about("resume", "Run the rest after a sample, or carry on after a cancel")
    .option("--retry-failed", "also try failed and skipped sources again")
    .option("--no-wait", "return at once")
    .action((id: string, options: Waiting & { retryFailed?: boolean }) =>
      launch(
        (client) => client.post(`/backfills/${segment(id)}/resume`, { retry_failed: options.retryFailed }),
        options,
      ),
    );
  for (const action of Object.keys(ACTIONS) as (keyof typeof ACTIONS)[]) {
    about(action, ACTIONS[action]).action(async (id: string, options: Json) => {
      const act = (client: Client): Promise<BackfillView> => client.post(`/backfills/${segment(id)}/${action}`);
      printResult(options, await withServer(act, { workers: false }), printBackfill);
    });
  }
}

function addStart(backfill: Command): void {
  const start = backfill
    .command("start")
    .description("Start one. Readers see no change until it is promoted")
    .option("--sample <n>", "run only this many sources, chosen at random", parsedBy(integer(1)))
    .option("--reviewed", "items that a person has corrected or approved; prints the score")
    .option(...GATE)
    .option("--feed <id>", "items of this feed")
    .option("--mime <type>", "sources of this type, such as application/pdf or image/*")
    .option("--status <status>", "items with this review status")
    .option("--stage <stage>", "items at this stage, such as failed")
    .option("--tag <tag>", "items with this tag")
    .option("--since <date>", "items added from then on")
    .option("--until <date>", "items added before then")
    .option("--from-model <name>", "sources whose current run used this model")
    .option("--from-prompt <name>", "sources whose current run used this prompt")
    .option("--from-prompt-version <n>", "sources whose current run used this version", parsedBy(integer(1)))
    .option("--from-extractor-version <version>", "sources whose current run used this extractor");
  withRunOptions(start).action((options: StartOptions) => {
    const { feed, mime, status, stage, tag, since, until, reviewed, sample } = options;
    if (options.failIfWorse && !options.wait)
      throw new UsageError("--fail-if-worse has to wait for the score. Leave out --no-wait.");
    const from = {
      model: options.fromModel,
      prompt: options.fromPrompt,
      prompt_version: options.fromPromptVersion,
      extractor_version: options.fromExtractorVersion,
    };
    return launch(async (client) => {
      const feed_id = feed && (await client.resolveId("feeds", feed));
      const filter = { feed_id, mime, status, stage, tag, since, until, reviewed, ...from };
      return client.post("/backfills", { filter, sample, interpretation_config: configOf(options) ?? {} });
    }, options);
  });
}

async function launch(send: (client: Client) => Promise<BackfillView>, options: Waiting): Promise<void> {
  const start = async (client: Client): Promise<BackfillView & { score?: BackfillScore }> => {
    const started = await send(client);
    if (!options.wait && client.onDemand) note("Larder is not running, so this work waits for `larder up`.");
    if (!options.wait) return started;
    const ended = await follow(client, started);
    return options.reviewed || options.failIfWorse
      ? { ...ended, score: await client.get(`/backfills/${ended.id}/score`) }
      : ended;
  };
  const result = await withServer(start, { workers: options.wait });
  printResult(options, result, ({ score }) => {
    printBackfill(result);
    if (score) print();
    if (score) printScore(score);
  });
  if (result.score) failIfWorse(result.score, options);
  if (options.wait && (result.status !== "completed" || result.progress.failed > 0)) process.exitCode = 1;
}

/** A field without labels fails too, as a check that could not have failed proves nothing. */
function failIfWorse({ worse, fields }: BackfillScore, { failIfWorse: wanted }: Gate): void {
  if (!wanted) return;
  const watched = wanted === true ? Object.keys(fields) : wanted.split(",").map((name) => name.trim());
  const unlabelled = watched.filter((name) => !Object.hasOwn(fields, name));
  const failed = worse.filter((name) => watched.includes(name));
  if (failed.length > 0) note(`Worse than before: ${oneLine(failed.join(", "))}.`);
  else if (watched.length === 0 || unlabelled.length > 0)
    note(
      `There are no labels for ${oneLine(unlabelled.join(", ")) || "any field"}. Correct or approve some items first.`,
    );
  else return;
  process.exitCode = 1;
}

/** Until it ends, or can go no further this month. */
async function follow(client: Client, started: BackfillView): Promise<BackfillView> {
  const progress = startProgress(`Backfill ${started.id}`);
  let now = started;
  for (let pause = 100; now.status === "running"; pause = Math.min(pause * 1.3, 2000)) {
    const { total, held, remaining } = now.progress;
    progress.update(total - held - remaining, total - held, now.waiting?.message);
    await sleep(pause);
    now = await withRetries(() => client.get(`/backfills/${segment(started.id)}`));
    if (now.waiting?.code === "INTERPRETATION_QUOTA_EXCEEDED") break;
  }
  progress.clear();
  return now;
}

async function list(options: Json): Promise<void> {
  const data = await withServer((client) => client.list("/backfills"), { workers: false });
  printResult(options, { data }, () =>
    printTable(data, {
      id: ({ id }) => id,
      status: ({ status }) => status,
      completed: ({ progress }) => `${progress.completed}/${progress.total}`,
      config: ({ interpretation_config }) => describeConfig(interpretation_config),
      started: ({ created_at }) => created_at,
    }),
  );
}

async function diff(
  id: string,
  { outcome, limit, ...options }: Json & { outcome?: BackfillDiff["data"][number]["outcome"]; limit: number },
): Promise<void> {
  const read = async (client: Client): Promise<Omit<BackfillDiff, "next_cursor">> => {
    const route = `/backfills/${segment(id)}/diff` as const;
    const { summary } = await client.get(route, { limit: 1 });
    return { summary, data: await client.list(route, { outcome }, limit) };
  };
  printResult(options, await withServer(read, { workers: false }), ({ summary, data }) => {
    for (const row of data.filter((each) => outcome !== undefined || each.outcome !== "unchanged")) {
      print(`${row.item_id ?? row.source_id}  ${oneLine(row.title)}`);
      if (row.error) print(`  ${row.outcome} with ${row.error.code}: ${oneLine(row.error.message)}`);
      else printChanges(row);
    }
    const counted = (counts: object = {}): string =>
      Object.entries(counts)
        .map(([name, amount]) => `${name} ${amount}`)
        .join(", ");
    printFields({
      Sources: counted(summary?.outcomes) || "none has run yet",
      Fields: counted(summary?.fields),
      Entities: summary?.entities ? `changed in ${summary.entities}` : null,
    });
    if (data.length === limit)
      note(`The first ${limit} sources were read; raise --limit for more, or use --outcome changed.`);
  });
}
