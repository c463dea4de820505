import { repeat } from "../../shared/platform/context/repeat.ts";
import type { WorkerDefinition } from "../../shared/platform/queue/definition.ts";
import { sweepSpool } from "../../shared/platform/spool/leftovers.ts";
import { storingStage } from "../../shared/record/pipeline/storing-stage.ts";
import { captureEntryStage } from "./capture-entry.ts";
import { scanStage } from "./scan.ts";
import { unpackStage } from "./unpack.ts";

const storeRaw: WorkerDefinition = async (context) => ({
  stages: [
    storingStage(context, "store-raw"),
    unpackStage(context),
    captureEntryStage(context),
    ...(context.config.storage.clamd ? [scanStage(context)] : []),
  ],
  stop: repeat(context.log, "sweep the spool", context.config.services.reconcileEveryMs, () => sweepSpool(context)),
});

export default storeRaw;
