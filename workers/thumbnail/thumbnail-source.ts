import { GiveUp, Postpone } from "../../shared/base/errors/step-errors.ts";
import { parsersOf } from "../../shared/formats/process-parsers.ts";
import { getBlob, readBlob } from "../../shared/platform/blobs/read.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { finishSteps, type Step } from "../../shared/platform/queue/step.ts";
import { getSource } from "../../shared/record/sources/original.ts";
import { saveThumbnail } from "../../shared/record/sources/thumbnail.ts";

const UNSTORED_WAIT_MS = 5000;

/** Makes the thumbnail of a source that is kept whole, from its stored and verified bytes. */
export async function thumbnailSource(context: Context, step: Step): Promise<void> {
  const { source, blob } = await context.db.tenant(step.tenant_id, async (tx) => {
    const source = await getSource(tx, step.subject_id);
    return { source, blob: source.blob_id && (await getBlob(tx, source.blob_id)) };
  });
  if (!blob) throw new GiveUp("BYTES_GONE", "The bytes were collected before their thumbnail was made.");
  if (blob.status !== "uploaded")
    throw new Postpone("STORAGE_PENDING", "The bytes are not stored yet.", UNSTORED_WAIT_MS);
  const bytes = await readBlob(context, blob);
  const thumbnail = await parsersOf(context).thumbnail({ content: { bytes }, mime: source.mime });
  await saveThumbnail(context, source, thumbnail, (tx) => finishSteps(tx, [step]));
}
