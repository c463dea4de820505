import { expect, onTestFinished, test } from "vitest";
import { startLarder } from "../support/larder.ts";
import { startModelServer } from "../support/model-server.ts";
import { endlessPdf } from "../support/pdfs.ts";
import { spawnLarder } from "../support/processes.ts";
import { until } from "../support/until.ts";

const QUICK_RECOVERY = { LARDER_LEASE: "2s", LARDER_RECONCILE_EVERY: "200ms" };

function spawnInterpreter({ env }) {
  const worker = spawnLarder(["worker", "interpret"], { cwd: env.LARDER_DATA_DIR, env });
  onTestFinished(() => worker.stop("SIGKILL"));
  return worker;
}

test("files that hang their parser hold up no page, and fail their own runs", async () => {
  const larder = await startLarder({
    env: { ...QUICK_RECOVERY, LARDER_PARSERS: "1" },
    workers: ["store-raw", "reconcile"],
  });
  onTestFinished(() => larder.stop());
  const patient = spawnInterpreter(larder);
  const hung = [];
  for (let n = 0; n < 4; n++) {
    hung.push((await larder.upload(Buffer.concat([endlessPdf(), Buffer.from(`%${n}`)]), "endless.pdf")).item_id);
    await until(async () => (await larder.get("/status")).queues.interpret.running >= Math.min(n + 1, 2));
  }
  await larder.untilStage((await larder.upload("Other work goes on.")).item_id, "ready");
  expect((await larder.get("/status")).items).toMatchObject({ ready: 1, failed: 0 });

  // The deadline is short only now, so that a busy machine cannot make the page miss it.
  await patient.stop("SIGKILL");
  const hasty = await startLarder({ env: { ...larder.env, LARDER_PARSE_TIMEOUT: "200ms" }, workers: ["interpret"] });
  onTestFinished(() => hasty.stop());
  for (const id of hung) expect((await larder.untilStage(id, "failed")).error.code).toBe("PARSER_TIMEOUT");
});

test("a worker that is killed after an answer does not pay for it again", async () => {
  const model = await startModelServer();
  const env = {
    ...QUICK_RECOVERY,
    LARDER_MODEL: "small",
    OPENAI_BASE_URL: model.url,
    LARDER_MODEL_CHUNK_TOKENS: "100",
  };
  const larder = await startLarder({ env, workers: ["store-raw", "reconcile"] });
  onTestFinished(() => Promise.all([model.close(), larder.stop()]));
  const doomed = spawnInterpreter(larder);
  model.behaviour.next = [null, "stall"];
  const { item_id } = await larder.upload(
    Array.from({ length: 20 }, (_, n) => `Jar ${n} holds plum jam.`).join("\n\n"),
  );
  await until(() => model.requests.length === 2);
  await doomed.stop("SIGKILL");

  await larder.startWorkers("interpret");
  const item = await larder.untilStage(item_id, "ready", "failed");
  expect(item.run.interpretation_config.extractor_type).toBe("model");
  expect(model.requests.filter(({ document }) => document === model.requests[0].document)).toHaveLength(1);
});
