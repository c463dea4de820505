// Each entry's own bytes are kept as an artifact of its item, which costs a row where a capture would cost a file.

import { and, eq, isNull, sql } from "drizzle-orm";
import { FEED_ENTRY } from "../../shared/base/mime/types.ts";
import { findBlocked } from "../../shared/platform/blocklist.ts";
import type { BlobRow } from "../../shared/platform/db/schema/blobs.ts";
import { items } from "../../shared/platform/db/schema/items.ts";
import { changed, jsonb } from "../../shared/platform/db/sql.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import type { ArtifactDraft } from "../../shared/record/artifacts/write.ts";
import { artifactOf, insertArtifacts } from "../../shared/record/artifacts/write.ts";
import { ENTRY_ARTIFACT } from "../../shared/record/items/feed-entry.ts";
import { deleteNamedArtifact } from "../../shared/record/items/named-artifacts.ts";
import type { HashedEntry } from "./identify-entries.ts";

export interface EntryOfItem {
  id: string;
  entry: HashedEntry;
}

export function entryArtifactOf({ raw = "" }: HashedEntry): ArtifactDraft {
  return artifactOf(ENTRY_ARTIFACT, raw, FEED_ENTRY, "artifact");
}

/** `blobs` are those of the large entries. One that has none, for want of quota, is left out. Returns how many are. */
export async function keepEntries(tx: Tx, entries: EntryOfItem[], blobs: BlobRow[]): Promise<number> {
  const drafts = entries.flatMap(({ id, entry }) =>
    entry.kept ? { draft: entryArtifactOf(entry), owner: { item_id: id } } : [],
  );
  const admitted = drafts.filter(({ draft }) => isAdmitted(draft, blobs));
  await insertArtifacts(tx, admitted, blobs);
  return drafts.length - admitted.length;
}

function isAdmitted({ payload }: ArtifactDraft, blobs: BlobRow[]): boolean {
  return "inline" in payload || blobs.some(({ hash }) => hash === payload.blob.hash);
}

export function hasRoom({ entry }: EntryOfItem, blobs: BlobRow[]): boolean {
  return isAdmitted(entryArtifactOf(entry), blobs);
}

/** Makes way for a later version of each item's entry. Gives those whose items still keep bytes. */
export async function dropEarlierEntries(tx: Tx, revised: EntryOfItem[]): Promise<EntryOfItem[]> {
  const blocked =
    revised.length === 0
      ? new Set()
      : await findBlocked(
          tx,
          revised.flatMap(({ entry }) => entry.kept?.hash ?? []),
        );
  const replaced: EntryOfItem[] = [];
  for (const { id, entry } of revised.filter((each) => !blocked.has(each.entry.kept?.hash))) {
    const update = tx
      .update(items)
      .set({ options: sql`${items.options} || ${jsonb({ entry: entry.kept })}` })
      .where(and(eq(items.id, id), isNull(items.released_at)));
    if ((await changed(update)) === 0) continue;
    await deleteNamedArtifact(tx, id, ENTRY_ARTIFACT);
    replaced.push({ id, entry });
  }
  return replaced;
}
