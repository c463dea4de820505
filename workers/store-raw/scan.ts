import { getBlob, openBlob } from "../../shared/platform/blobs/read.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { eachStep, type Stage } from "../../shared/platform/queue/definition.ts";
import { asTenantOf, finishStep, type Step } from "../../shared/platform/queue/step.ts";
import { recordScan } from "../../shared/record/pipeline/quarantine.ts";
import { scanBytes } from "../../shared/record/sources/clamd.ts";
import { getSource } from "../../shared/record/sources/original.ts";

/** Originals are scanned once they are stored, so that a scanner's outage delays their reading but not their safety. */
export function scanStage(context: Context): Stage {
  return {
    kind: "scan",
    concurrency: 2,
    batchSize: 2,
    backoffMs: [1000, 10_000, 60_000],
    run: eachStep((step) => scan(context, step)),
    fail: (tx, step) => recordScan(tx, context.config, step.subject_id, "Larder.CouldNotScan"),
  };
}

async function scan(context: Context, step: Step): Promise<void> {
  const { clamd } = context.config.storage;
  const blob = await asTenantOf(context, step, async (tx) => {
    const source = await getSource(tx, step.subject_id);
    return source.scan_status === "pending" && source.blob_id ? getBlob(tx, source.blob_id) : undefined;
  });
  if (!blob || !clamd) return finishStep(context, step, async () => {});
  const signature = await scanBytes(clamd, () => openBlob(context, blob));
  await finishStep(context, step, (tx) => recordScan(tx, context.config, step.subject_id, signature));
}
