import { eq } from "drizzle-orm";
import { recordAudit } from "../../platform/audit.ts";
import { updateRows } from "../../platform/db/bulk.ts";
import { attachments } from "../../platform/db/schema/attachments.ts";
import { items } from "../../platform/db/schema/items.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { AttachmentDetails } from "../pipeline/add-attachment.ts";
import { getAttachment } from "./attachments.ts";
import { assertNotHeld, getItem } from "./get-item.ts";
import { deleteNamedArtifact } from "./named-artifacts.ts";

// Changes that a user makes to an item and to what is attached to it, and that need no further work.

interface ItemTerms {
  content_license?: string | null | undefined;
  legal_hold?: boolean | undefined;
}

export function setItemTerms(tx: Tx, id: string, terms: ItemTerms): Promise<void> {
  return updateRows(tx, items, [{ id, ...terms }]);
}

export async function changeAttachment(tx: Tx, itemId: string, id: string, details: AttachmentDetails): Promise<void> {
  await getAttachment(tx, itemId, id);
  await updateRows(tx, attachments, [{ id, ...details }]);
}

export async function removeAttachment(tx: Tx, actor: string, itemId: string, attachmentId: string): Promise<string> {
  assertNotHeld(await getItem(tx, itemId, "lock"));
  const { id, source_id } = await getAttachment(tx, itemId, attachmentId);
  await tx.delete(attachments).where(eq(attachments.id, id));
  await recordAudit(tx, actor, [
    { action: "attachment.deleted", subjectId: itemId, details: { attachment_id: id, source_id } },
  ]);
  return id;
}

/** False if the item has no artifact of that name. */
export async function removeNamedArtifact(tx: Tx, itemId: string, name: string): Promise<boolean> {
  assertNotHeld(await getItem(tx, itemId, "lock"));
  return deleteNamedArtifact(tx, itemId, name);
}
