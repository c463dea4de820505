import { z } from "zod";
import { LarderError, notFound } from "../../base/errors/larder-error.ts";
import type { Context } from "../../platform/context/context.ts";
import { newId } from "../../platform/db/ids.ts";
import type { AttachmentRow } from "../../platform/db/schema/attachments.ts";
import type { SourceRow } from "../../platform/db/schema/blobs.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { Body } from "../../platform/spool/spool.ts";
import { type Artifact, findArtifact } from "../artifacts/read.ts";
import { settleSources } from "../pipeline/settle.ts";
import { assertServable, getSource } from "../sources/original.ts";
import { takeIn } from "../sources/receive-file.ts";
import { type SourceView, sourceView, viewSources } from "../sources/source-view.ts";
import { assertHoldsBytes } from "./content.ts";
import { getItem } from "./get-item.ts";

const MAX_ATTACHMENTS = 500;

export const attachmentView = z.object({
  id: z.uuid(),
  item_id: z.uuid(),
  filename: z.string().nullable(),
  description: z.string().nullable(),
  position: z.int(),
  created_at: z.iso.datetime(),
  source: sourceView,
});
export type AttachmentView = z.infer<typeof attachmentView>;

export interface AttachmentDetails {
  filename?: string | null | undefined;
  description?: string | null | undefined;
  position?: number | undefined;
}

/** Stored whole or refused. `details` is asked again after the body, since a form's fields may follow its file. */
export async function addAttachment(
  context: Context,
  tenantId: string,
  itemId: string,
  file: { body: Body; declaredType: string | null },
  details: () => AttachmentDetails,
): Promise<string> {
  await context.db.tenant(tenantId, async (tx) => assertHoldsBytes(await getItem(tx, itemId)));
  const options = { declaredType: file.declaredType, name: details().filename, whole: true };
  return takeIn(context, tenantId, file.body, options, async (tx, { source }) => {
    assertHoldsBytes(await getItem(tx, itemId, "lock"));
    const { count, next } = await tx.one<{ count: number; next: number }>(
      "select count(*), coalesce(max(position) + 1, 0) as next from attachments where item_id = $1",
      [itemId],
    );
    if (count >= MAX_ATTACHMENTS) {
      throw new LarderError(
        "LIMIT_EXCEEDED",
        `An item can have ${MAX_ATTACHMENTS} attachments. Upload this as an item of its own.`,
      );
    }
    const id = newId();
    const { filename = null, description = null, position = next } = details();
    await tx.insertRaw("attachments", [{ id, item_id: itemId, source_id: source.id, filename, description, position }]);
    await settleSources(tx, context.config, [source.id]);
    return id;
  });
}

export async function listAttachments(tx: Tx, itemId: string): Promise<AttachmentView[]> {
  await getItem(tx, itemId);
  return view(
    tx,
    await tx.rows<AttachmentRow>("select * from attachments where item_id = $1 order by position, id", [itemId]),
  );
}

export async function getAttachment(tx: Tx, itemId: string, id: string): Promise<AttachmentRow> {
  await getItem(tx, itemId);
  const attachment = await tx.row<AttachmentRow>("select * from attachments where id = $1 and item_id = $2", [
    id,
    itemId,
  ]);
  if (!attachment) throw notFound("attachment", id);
  return attachment;
}

export async function viewAttachment(tx: Tx, itemId: string, id: string): Promise<AttachmentView> {
  return (await view(tx, [await getAttachment(tx, itemId, id)]))[0] as AttachmentView;
}

/** The source of an attachment whose bytes may be handed out. */
export async function attachedSource(tx: Tx, attachment: AttachmentRow): Promise<SourceRow> {
  assertHoldsBytes(await getItem(tx, attachment.item_id));
  const source = await getSource(tx, attachment.source_id);
  assertServable(source);
  return source;
}

export async function attachmentText(tx: Tx, source: SourceRow): Promise<Artifact> {
  const text = source.current_run_id && (await findArtifact(tx, { run_id: source.current_run_id }, "text"));
  if (text) return text;
  const why = source.run_error
    ? `${source.run_error.code}: ${source.run_error.message}`
    : "It waits for its run, or for room in the run quota.";
  throw new LarderError("NO_TEXT", `No text has been extracted from this attachment. ${why}`, { status: 404 });
}

async function view(tx: Tx, rows: AttachmentRow[]): Promise<AttachmentView[]> {
  const sources = await viewSources(
    tx,
    rows.map((row) => row.source_id),
  );
  return rows.map(({ id, item_id, filename, description, position, created_at, source_id }) => {
    const source = sources.find((each) => each.id === source_id) as SourceView;
    return { id, item_id, filename, description, position, created_at, source };
  });
}
