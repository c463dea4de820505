import { GiveUp, Postpone } from "../../shared/base/errors/step-errors.ts";
import { parsersOf } from "../../shared/formats/process-parsers.ts";
import { readBlob } from "../../shared/platform/blobs/read.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import type { BlobRow, SourceRow } from "../../shared/platform/db/schema/blobs.ts";
import { finishSteps, type Step } from "../../shared/platform/queue/step.ts";
import { saveThumbnail } from "../../shared/record/sources/thumbnail.ts";

const UNSTORED_WAIT_MS = 5000;

/** Makes the thumbnail of a source that is kept whole, from its stored and verified bytes. */
export async function thumbnailSource(context: Context, step: Step): Promise<void> {
  const { source, blob } = await context.db.tenant(step.tenant_id, async (tx) => {
    const source = await tx.one<SourceRow>("select * from sources where id = $1", [step.subject_id]);
    return { source, blob: await tx.row<BlobRow>("select * from blobs where id = $1", [source.blob_id]) };
  });
  if (!blob) throw new GiveUp("BYTES_GONE", "The bytes were collected before their thumbnail was made.");
  if (blob.status !== "uploaded")
    throw new Postpone("STORAGE_PENDING", "The bytes are not stored yet.", UNSTORED_WAIT_MS);
  const bytes = await readBlob(context, blob);
  const thumbnail = await parsersOf(context).thumbnail({ content: { bytes }, mime: source.mime });
  await saveThumbnail(context, source, thumbnail, (tx) => finishSteps(tx, [step]));
}
