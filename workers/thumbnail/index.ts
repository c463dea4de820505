import { eachStep, type WorkerDefinition } from "../../shared/platform/queue/definition.ts";
import { failThumbnail } from "../../shared/record/sources/thumbnail.ts";
import { thumbnailSource } from "./thumbnail-source.ts";

const thumbnail: WorkerDefinition = async (context) => ({
  stages: [
    {
      kind: "thumbnail",
      concurrency: 2,
      // Each step holds a whole original in memory.
      batchSize: 1,
      backoffMs: [1000, 10_000, 60_000],
      run: eachStep((step) => thumbnailSource(context, step)),
      fail: (tx, step) => failThumbnail(tx, step.subject_id),
    },
  ],
});

export default thumbnail;
