import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import type { Version } from "../../../shared/record/items/capture-history.ts";
import type { CaptureDiff } from "../../../shared/record/items/compare-captures.ts";
import { segment } from "../../api/client.ts";
import { examples, UsageError } from "../arguments.ts";
import type { Client } from "../client/client.ts";
import { withServer } from "../client/with-server.ts";
import { note, print, printResult, printTable } from "../output/print.ts";

interface RefetchOptions {
  every?: string;
  render?: boolean;
  wait?: boolean;
  json?: boolean;
}

export function refetchCommand(program: Command): void {
  program
    .command("refetch")
    .description("Fetch items' URLs again, now or on a schedule")
    .argument("<id...>", "the items")
    .option("--every <duration>", 'go on refetching at this interval; "never" ends that')
    .option("--render", "use the browser from now on")
    .option("--no-render", "stop using the browser")
    .option("--wait", "wait, and print the new captures")
    .option("--json", "print JSON")
    .addHelpText("after", examples("larder refetch ID --wait", "larder refetch ID --every 6h"))
    .action(async (ids: string[], options: RefetchOptions) => {
      const body = { every: options.every === "never" ? null : options.every, render: options.render };
      await withServer(
        async (client) => {
          const data: unknown[] = [];
          for (const id of ids) data.push(await client.post(`/items/${segment(id)}/refetch`, body));
          if (options.wait) return printNewest(client, ids, options);
          printResult(options, { data }, () => print(`Queued: ${ids.length}`));
          if (client.onDemand) note("Larder is not running, so this work waits for `larder up`.");
        },
        { workers: options.wait ?? false },
      );
    });
}

export function capturesCommand(program: Command): void {
  program
    .command("captures")
    .description("List an item's version history, or compare two of its captures")
    .argument("<id>", "the item")
    .option("--diff [capture...]", "compare two captures; without ids, the last two that differ")
    .option("--json", "print JSON")
    .addHelpText("after", examples("larder captures ID", "larder captures ID --diff"))
    .action(async (id: string, options: { diff?: true | string[]; json?: boolean }) => {
      if (Array.isArray(options.diff) && options.diff.length !== 2)
        throw new UsageError("Give --diff two captures, or none.");
      await withServer(
        async (client) => {
          const data = await client.list(`/items/${segment(id)}/captures`);
          if (!options.diff) return printResult(options, { data }, () => printCaptures(data));
          const [before = "", after = ""] = options.diff === true ? lastChange(data) : options.diff;
          if (!before) return printResult(options, null, () => print("Nothing has been captured yet."));
          printResult(options, await client.get(`/captures/${segment(before)}/diff/${segment(after)}`), printDiff);
        },
        { workers: false },
      );
    });
}

async function printNewest(client: Client, ids: string[], options: RefetchOptions): Promise<void> {
  const { followItems } = await import("../ingest/follow.ts");
  // An item stays ready while it is refetched, so its stage alone would end the wait at once.
  for (const id of ids) while ((await client.get(`/items/${segment(id)}`)).waiting?.step === "fetch") await sleep(200);
  await followItems(client, ids);
  const data: Version[] = [];
  for (const id of ids) data.push(...(await client.list(`/items/${segment(id)}/captures`, {}, 1)));
  printResult(options, { data }, () => printCaptures(data));
  if (data.some((capture) => capture.source_id === null)) process.exitCode = 1;
}

function lastChange(newestFirst: Version[]): string[] {
  const [after, ...older] = newestFirst.filter((capture) => capture.source_id !== null);
  if (!after) return [];
  const differs = (each: Version): boolean =>
    each.source_id !== after.source_id || each.rendered_source_id !== after.rendered_source_id;
  return [(older.find(differs) ?? after).id, after.id];
}

function printCaptures(captures: Version[]): void {
  printTable(captures, {
    id: (row) => row.id,
    fetched: (row) => row.fetched_at.slice(0, 19).replace("T", " "),
    status: (row) => row.fetch_status,
    hash: (row) => row.content_hash?.slice(0, 12),
    note: (row) =>
      row.fetch_error ??
      (row.run_error && `${row.run_error.code}: ${row.run_error.message}`) ??
      (row.shown ? "shown" : ""),
  });
}

function printDiff({ before, after, bytes_changed, text_changed, hunks }: CaptureDiff): void {
  print(`--- ${before.id} ${before.fetched_at}\n+++ ${after.id} ${after.fetched_at}`);
  for (const hunk of hunks ?? []) print(`@@ -${hunk.before_line} +${hunk.after_line} @@\n${hunk.lines.join("\n")}`);
  if (text_changed && !hunks) print("The texts differ too much to compare line by line.");
  if (text_changed) return;
  print(
    bytes_changed
      ? `The bytes differ${text_changed === false ? ", but not the text" : ""}.`
      : "The bytes are the same.",
  );
}
