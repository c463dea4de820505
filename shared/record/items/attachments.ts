import { and, eq, ne } from "drizzle-orm";
import { z } from "zod";
import { LarderError, notFound } from "../../base/errors/larder-error.ts";
import type { AttachmentRow } from "../../platform/db/schema/attachments.ts";
import { attachments } from "../../platform/db/schema/attachments.ts";
import type { SourceRow } from "../../platform/db/schema/blobs.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { type Artifact, findArtifact } from "../artifacts/read.ts";
import { assertServable, getSource } from "../sources/original.ts";
import { type SourceView, sourceView, viewSources } from "../sources/source-view.ts";
import { assertHoldsBytes } from "./content.ts";
import { getItem, lockItemEvenIfDeleted } from "./get-item.ts";

export const attachmentView = z.object({
  id: z.uuid(),
  item_id: z.uuid(),
  filename: z.string().nullable(),
  description: z.string().nullable(),
  position: z.int(),
  unpacked_from: z.string().nullable().describe("The hash of the mail or PDF that it came out of."),
  created_at: z.iso.datetime(),
  source: sourceView,
});
export type AttachmentView = z.infer<typeof attachmentView>;

export async function listAttachments(tx: Tx, itemId: string): Promise<AttachmentView[]> {
  await getItem(tx, itemId);
  return view(
    tx,
    await tx
      .select()
      .from(attachments)
      .where(eq(attachments.item_id, itemId))
      .orderBy(attachments.position, attachments.id),
  );
}

export async function getAttachment(tx: Tx, itemId: string, id: string): Promise<AttachmentRow> {
  await getItem(tx, itemId);
  const [attachment] = await tx
    .select()
    .from(attachments)
    .where(and(eq(attachments.id, id), eq(attachments.item_id, itemId)));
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
  return rows.map(({ id, item_id, filename, description, position, unpacked_from, created_at, source_id }) => {
    const source = sources.find((each) => each.id === source_id) as SourceView;
    return { id, item_id, filename, description, position, unpacked_from, created_at, source };
  });
}

/** Removes what came out of any other bytes than those with the hash `kept`, unless the item is under a legal hold. */
export async function removeUnpacked(tx: Tx, itemId: string, kept: string): Promise<void> {
  if ((await lockItemEvenIfDeleted(tx, itemId))?.legal_hold) return;
  await tx.delete(attachments).where(and(eq(attachments.item_id, itemId), ne(attachments.unpacked_from, kept)));
}
