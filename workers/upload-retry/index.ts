import type { WorkerDefinition } from "../../shared/queue/definition.ts";
import { storingStage } from "../../shared/sources/storing-stage.ts";

const uploadRetry: WorkerDefinition = async (context) => ({ stages: [storingStage(context, "upload-retry")] });

export default uploadRetry;
