import type { WorkerDefinition } from "../../shared/platform/queue/definition.ts";
import { storingStage } from "../../shared/record/pipeline/storing-stage.ts";

const uploadRetry: WorkerDefinition = async (context) => ({ stages: [storingStage(context, "upload-retry")] });

export default uploadRetry;
