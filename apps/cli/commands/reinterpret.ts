import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { LarderError } from "../../../shared/base/errors/larder-error.ts";
import type { RunDetail } from "../../../shared/record/runs/run-detail.ts";
import { segment } from "../../api/client.ts";
import { examples } from "../arguments.ts";
import type { Client } from "../client/client.ts";
import { withRetries } from "../client/retries.ts";
import { withServer } from "../client/with-server.ts";
import { note, print, printResult } from "../output/print.ts";
import { describeConfig, printChanges, type RunChanges } from "../output/runs.ts";
import { oneLine } from "../output/text.ts";
import { configOf, type RunOptions, withRunOptions } from "../run-options.ts";
import { forEachItem } from "./review.ts";

interface Reinterpretation extends Partial<RunChanges> {
  source_id: string;
  run_id: string;
  previous_run_id: string | null;
  run?: RunDetail;
}

export function reinterpretCommand(program: Command): void {
  const command = program
    .command("reinterpret")
    .description("Interpret stored bytes again, and print what changed")
    .argument("<id...>", "items or sources")
    .addHelpText("after", examples("larder reinterpret ID", "larder reinterpret ID --model small --prompt terse"));
  withRunOptions(command).action(async (ids: string[], options: RunOptions) => {
    const body = { interpretation_config: configOf(options) };
    const reinterpret = async (client: Client): Promise<Reinterpretation[]> => {
      const opened = await forEachItem(ids, async (id) => {
        const source_id = await sourceOf(client, id);
        return { ...(await client.post(`/sources/${segment(source_id)}/reinterpret`, body)), source_id };
      });
      if (!options.wait && client.onDemand) note("Larder is not running, so this work waits for `larder up`.");
      if (options.wait) for (const each of opened) Object.assign(each, await outcomeOf(client, each));
      return opened;
    };
    const data = await withServer(reinterpret, { workers: options.wait });
    printResult(options, { data }, () => data.forEach(printOutcome));
    if (data.some(({ run }) => run?.status === "failed")) process.exitCode = 1;
  });
}

/** An id that is no item's is taken for a source's. */
async function sourceOf(client: Client, id: string): Promise<string> {
  const item = await client.get(`/items/${segment(id)}`).catch((error) => {
    if (!(error instanceof LarderError && error.status === 404)) throw error;
  });
  if (!item) return id;
  const sourceId = item.update?.source_id ?? item.capture?.rendered_source_id ?? item.source?.id;
  if (sourceId) return sourceId;
  throw new LarderError("NOT_CAPTURED", `The item is ${item.stage}, and has no stored bytes. Use \`larder retry\`.`);
}

async function outcomeOf(client: Client, opened: Reinterpretation): Promise<Partial<Reinterpretation>> {
  const { run_id, previous_run_id } = opened;
  const told = new Set<string>();
  for (let pause = 50; ; pause = Math.min(pause * 1.3, 1000)) {
    const run = await withRetries(() => client.get(`/runs/${segment(run_id)}`));
    if (run.status === "failed" || (run.status === "completed" && previous_run_id === null)) return { run };
    if (run.status === "completed") {
      const { changes, entities, text_changed } = await client.get(
        `/runs/${segment(previous_run_id ?? "")}/diff/${segment(run_id)}`,
      );
      return { run, changes, entities, text_changed };
    }
    for (const { reason } of (await withRetries(() => client.get("/status"))).paused) {
      if (!told.has(reason.code)) note(`Waiting: ${oneLine(reason.message)}`);
      told.add(reason.code);
    }
    await sleep(pause);
  }
}

function printOutcome({ run_id, run, changes, entities, text_changed = false }: Reinterpretation): void {
  if (!run) print(`Run ${run_id} is queued.`);
  else if (run.error) print(`Run ${run_id} failed with ${run.error.code}: ${oneLine(run.error.message)}`);
  else print(`Run ${run_id} completed (${oneLine(describeConfig(run.interpretation_config))}).`);
  if (changes && entities) printChanges({ changes, entities, text_changed });
}
