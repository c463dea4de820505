import { count, eq, max } from "drizzle-orm";
import { LarderError } from "../../base/errors/larder-error.ts";
import type { Context } from "../../platform/context/context.ts";
import { newId } from "../../platform/db/ids.ts";
import { attachments } from "../../platform/db/schema/attachments.ts";
import { one } from "../../platform/db/sql.ts";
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
  file: { body: Body; declaredType: string | null },
  details: () => AttachmentDetails,
): Promise<string> {
  await context.db.tenant(tenantId, async (tx) => assertHoldsBytes(await getItem(tx, itemId)));
  const options = { declaredType: file.declaredType, name: details().filename, whole: true };
  return receiveFile(context, tenantId, file.body, options, async (tx, { source }) => {
    assertHoldsBytes(await getItem(tx, itemId, "lock"));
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
    await tx.insert(attachments).values({ id, item_id: itemId, source_id: source.id, filename, description, position });
    await settleSources(tx, context.config, [source.id]);
    return id;
  });
}
