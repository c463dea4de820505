import type { SQL } from "drizzle-orm";
import { and, eq, isNull, ne, not } from "drizzle-orm";
import { z } from "zod";
import type { Config } from "../../base/config/config.ts";
import { LarderError } from "../../base/errors/larder-error.ts";
import type { Context } from "../../platform/context/context.ts";
import type { Page, PageRequest } from "../../platform/db/page.ts";
import { readPage } from "../../platform/db/page.ts";
import { items } from "../../platform/db/schema/items.ts";
import { fingerprints } from "../../platform/db/schema/similarity.ts";
import { anyOf, scalar } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { readArtifact } from "../../record/artifacts/read.ts";
import { DIFFERENCES } from "../../record/groups/likeness.ts";
import { comparable, compareTexts, readIndexedTexts } from "../../record/groups/texts.ts";
import { captureDiff, diffLines } from "../../record/items/compare-captures.ts";
import { shownText } from "../../record/items/content.ts";
import { isPinned } from "../../record/items/expiry.ts";
import { getItem } from "../../record/items/get-item.ts";
import { itemView, viewItems } from "../../record/items/item-view.ts";
import { assertUnchanged, reviewItem } from "../../record/pipeline/review.ts";

export const similarView = itemView.extend({
  similarity: z.number().describe("The share of both texts' words that are in passages of both."),
  differs: z
    .enum(DIFFERENCES)
    .nullable()
    .describe("Null for a copy, which has only another byline or less of the text."),
});
export type SimilarView = z.infer<typeof similarView>;

export const textDiff = captureDiff.pick({ hunks: true });

/** One step rejects no more, as all are locked in one transaction. */
const MOST_COPIES = 500;

/** The others of an item's group, oldest first, each compared with the item itself. */
export async function listSimilar(tx: Tx, id: string, request: PageRequest, only?: SQL): Promise<Page<SimilarView>> {
  await getItem(tx, id);
  const { item_id, group_id } = fingerprints;
  const group = tx.select({ group_id }).from(fingerprints).where(eq(item_id, id));
  const members = tx
    .select({ item_id })
    .from(fingerprints)
    .where(eq(group_id, scalar(group)));
  const page = await readPage(tx.select().from(items), items.id, request, {
    where: and(anyOf(items.id, members), ne(items.id, id), isNull(items.deleted_at), only),
    ascending: true,
  });
  const indexed = await readIndexedTexts(tx, [id, ...page.data.map((item) => item.id)]);
  const texts = new Map(comparable(indexed).map((text) => [text.item_id, text]));
  const own = texts.get(id);
  const data = (await viewItems(tx, page.data)).flatMap((item) => {
    const text = texts.get(item.id);
    if (!own || !text) return [];
    const { similarity, differs } = compareTexts(own, text);
    // Rounded down, so that 1 means the same words.
    return { ...item, similarity: Math.floor(similarity * 1000) / 1000, differs };
  });
  return { ...page, data };
}

export interface Keeping {
  version?: number | undefined;
  /** The members to reject. By default, the pending ones that are copies. */
  reject?: { id: string; version?: number | undefined }[] | undefined;
}

/** Approves an item, unless it is approved already, and rejects others of its group: all, or none. Returns their ids. */
export async function keepOne(
  tx: Tx,
  config: Config,
  actor: string,
  id: string,
  { version, reject }: Keeping,
): Promise<string[]> {
  const named = reject?.map((other) => other.id.toLowerCase());
  const only = named ? anyOf(items.id, named) : and(eq(items.status, "pending"), not(items.has_update));
  const { data: members } = await listSimilar(tx, id, { limit: MOST_COPIES }, only);
  const stranger = named?.find((other) => !members.some((member) => member.id === other));
  if (stranger)
    throw new LarderError("INVALID_REQUEST", `The item ${stranger} is not another of this item's group.`, {
      status: 400,
    });
  const rejected = reject ?? members.filter((member) => member.differs === null);

  const kept = await getItem(tx, id, "lock");
  assertUnchanged(kept, version);
  if (!isPinned(kept.status)) await reviewItem(tx, config, actor, id, { decision: "approve" });
  for (const other of rejected)
    await reviewItem(tx, config, actor, other.id, {
      decision: "reject",
      note: `Kept ${id} instead.`,
      version: other.version,
    });
  return rejected.map((other) => other.id);
}

export async function compareItems(
  context: Context,
  tenantId: string,
  ids: [string, string],
): Promise<z.infer<typeof textDiff>> {
  const artifacts = await context.db.tenant(
    tenantId,
    async (tx) => [
      await shownText(tx, await getItem(tx, ids[0]), "text"),
      await shownText(tx, await getItem(tx, ids[1]), "text"),
    ],
    { snapshot: true },
  );
  const [before, after] = await Promise.all(artifacts.map((artifact) => readArtifact(context, artifact)));
  return { hunks: await diffLines(`${before}\n`, `${after}\n`) };
}
