import { unescape as unescapeQuery } from "node:querystring";
import { and, eq } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { storableText } from "../../base/text/storable.ts";
import { newId } from "../../platform/db/ids.ts";
import type { AssetRow } from "../../platform/db/schema/assets.ts";
import { attachments } from "../../platform/db/schema/attachments.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { isPinned } from "../items/expiry.ts";
import { lockItemEvenIfDeleted } from "../items/get-item.ts";
import { lockKeptSources } from "./asset-answers.ts";
import { settleSources } from "./settle.ts";

function filenameOf(url: string): string {
  const last = new URL(url).pathname.split("/").findLast(Boolean) ?? "document";
  const name = storableText(unescapeQuery(last)).slice(0, 200);
  return /\.pdf$/i.test(name) ? name : `${name}.pdf`;
}

/** Makes the PDF behind a page its item's attachment. A new version replaces the last, unless that was approved or is held. */
export async function attachDocument(tx: Tx, config: Config, asset: AssetRow): Promise<void> {
  const { item_id, source_id, url } = asset;
  if (source_id === null || !(await lockKeptSources(tx, [source_id])).has(source_id)) return;
  const item = await lockItemEvenIfDeleted(tx, item_id);
  const attached = await tx.select().from(attachments).where(eq(attachments.item_id, item_id));
  if (!item || attached.some((each) => each.source_id === source_id)) return;
  const description = `From ${url}`;
  if (!item.legal_hold && !isPinned(item.status)) {
    await tx.delete(attachments).where(and(eq(attachments.item_id, item_id), eq(attachments.description, description)));
  }
  const position = Math.max(-1, ...attached.map((each) => each.position)) + 1;
  await tx
    .insert(attachments)
    .values({ id: newId(), item_id, source_id, filename: filenameOf(url), description, position });
  await settleSources(tx, config, [source_id]);
}
