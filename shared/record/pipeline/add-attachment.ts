import { and, count, eq, max } from "drizzle-orm";
import { LarderError } from "../../base/errors/larder-error.ts";
import type { Context } from "../../platform/context/context.ts";
import { newId } from "../../platform/db/ids.ts";
import { attachments } from "../../platform/db/schema/attachments.ts";
import { one } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { Body } from "../../platform/spool/spool.ts";
import { assertHoldsBytes } from "../items/content.ts";
import { getItem } from "../items/get-item.ts";
import { receiveFile } from "./receive-file.ts";
import { settleSources } from "./settle.ts";

const MAX_ATTACHMENTS = 500;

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
  file: { body: Body; declaredType: string | null; unpackedFrom?: string },
  details: () => AttachmentDetails,
): Promise<string> {
  await context.db.tenant(tenantId, async (tx) => assertHoldsBytes(await getItem(tx, itemId)));
  const options = { declaredType: file.declaredType, name: details().filename, whole: true };
  return receiveFile(context, tenantId, file.body, options, async (tx, { source }) => {
    assertHoldsBytes(await getItem(tx, itemId, "lock"));
    const { unpackedFrom: unpacked_from } = file;
    const earlier = unpacked_from && (await findUnpacked(tx, itemId, source.id, details().filename, unpacked_from));
    if (earlier) return earlier;
    const { attached, last } = await one(
      tx
        .select({ attached: count(), last: max(attachments.position) })
        .from(attachments)
        .where(eq(attachments.item_id, itemId)),
    );
    if (attached >= MAX_ATTACHMENTS) {
      throw new LarderError(
        "LIMIT_EXCEEDED",
        `An item can have ${MAX_ATTACHMENTS} attachments. Upload this as an item of its own.`,
      );
    }
    const id = newId();
    const { filename = null, description = null, position = (last ?? -1) + 1 } = details();
    await tx
      .insert(attachments)
      .values({ id, item_id: itemId, source_id: source.id, filename, description, position, unpacked_from });
    await settleSources(tx, context.config, [source.id]);
    return id;
  });
}

/** Unpacking may run twice, and must not attach a file twice. */
async function findUnpacked(
  tx: Tx,
  itemId: string,
  sourceId: string,
  filename: AttachmentDetails["filename"],
  from: string,
): Promise<string | undefined> {
  const [found] = await tx
    .select({ id: attachments.id })
    .from(attachments)
    .where(
      and(
        eq(attachments.item_id, itemId),
        eq(attachments.source_id, sourceId),
        eq(attachments.filename, filename ?? ""),
        eq(attachments.unpacked_from, from),
      ),
    );
  return found?.id;
}
