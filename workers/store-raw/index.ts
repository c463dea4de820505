import { repeat } from "../../shared/context/repeat.ts";
import type { WorkerDefinition } from "../../shared/queue/definition.ts";
import { storingStage } from "../../shared/sources/storing-stage.ts";
import { sweepSpool } from "../../shared/spool/leftovers.ts";
import { scanStage } from "./scan.ts";

const storeRaw: WorkerDefinition = async (context) => ({
  stages: [storingStage(context, "store-raw"), ...(context.config.storage.clamd ? [scanStage(context)] : [])],
  stop: repeat(context.log, "sweep the spool", context.config.services.reconcileEveryMs, () => sweepSpool(context)),
});

export default storeRaw;
