import { and, eq } from "drizzle-orm";
import { type BlobDraft, confirmBlobs, draftOf } from "../../platform/blobs/write-through.ts";
import { insertRows } from "../../platform/db/bulk.ts";
import { newId } from "../../platform/db/ids.ts";
import type { BlobRow } from "../../platform/db/schema/blobs.ts";
import { artifacts } from "../../platform/db/schema/runs.ts";
import { anyOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { ARTIFACT_IS_HELD } from "./read.ts";

export const INLINE_BYTES = 10_000;

export type ArtifactOwner = { run_id: string } | { item_id: string };

export interface ArtifactDraft {
  name: string;
  mime: string;
  size: number;
  payload: { inline: Buffer } | { blob: BlobDraft };
}

/** `kind` is `text` for what Larder derives, and `artifact` for what counts against the storage quota. */
export function artifactOf(
  name: string,
  content: string | Uint8Array,
  mime: string,
  kind: "text" | "artifact" = "text",
): ArtifactDraft {
  const bytes = typeof content === "string" ? Buffer.from(content) : content;
  const payload = bytes.length <= INLINE_BYTES ? { inline: Buffer.from(bytes) } : { blob: draftOf(kind, bytes, mime) };
  return { name, mime, size: bytes.length, payload };
}

/** What to give `withStoredBlobs` before inserting these artifacts. */
export function blobDraftsOf(drafts: ArtifactDraft[]): BlobDraft[] {
  return drafts.flatMap(({ payload }) => ("blob" in payload ? [payload.blob] : []));
}

/** The copies share their blobs. The originals stay locked, so the collector cannot release those meanwhile. */
export async function copyArtifacts(tx: Tx, fromRunId: string, toRunId: string, names: string[]): Promise<void> {
  const originals = await tx
    .select()
    .from(artifacts)
    .where(and(eq(artifacts.run_id, fromRunId), anyOf(artifacts.name, names), ARTIFACT_IS_HELD))
    .for("share");
  const copies = originals.map(({ created_at, ...artifact }) => ({ ...artifact, id: newId(), run_id: toRunId }));
  await insertRows(tx, artifacts, copies).onConflictDoNothing();
}

/** An artifact that its owner already has under that name is left as it is. */
export async function insertArtifacts(
  tx: Tx,
  drafts: { draft: ArtifactDraft; owner: ArtifactOwner }[],
  blobs: BlobRow[],
): Promise<void> {
  await confirmBlobs(tx, blobs);
  const blobIds = new Map(blobs.map((blob) => [blob.kind + blob.hash, blob.id]));
  if (drafts.length === 0) return;
  await insertRows(
    tx,
    artifacts,
    drafts.map(({ draft: { payload, ...described }, owner }) => ({
      id: newId(),
      ...owner,
      ...described,
      inline: "inline" in payload ? payload.inline : null,
      blob_id: "blob" in payload ? blobIds.get(payload.blob.kind + payload.blob.hash) : null,
    })),
  ).onConflictDoNothing();
}
