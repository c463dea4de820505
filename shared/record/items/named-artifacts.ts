import { createReadStream } from "node:fs";
import { readFile } from "node:fs/promises";
import { and, eq } from "drizzle-orm";
import { z } from "zod";
import { LarderError } from "../../base/errors/larder-error.ts";
import { withStoredBlobs } from "../../platform/blobs/write-through.ts";
import { findBlocked, takenDown } from "../../platform/blocklist.ts";
import type { Context } from "../../platform/context/context.ts";
import { blobs } from "../../platform/db/schema/blobs.ts";
import { artifacts } from "../../platform/db/schema/runs.ts";
import { changed, columnsFor } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { Body, SpooledBody } from "../../platform/spool/spool.ts";
import { type ArtifactDraft, blobDraftsOf, INLINE_BYTES, insertArtifacts } from "../artifacts/write.ts";
import { scanBytes } from "../sources/clamd.ts";
import { overStorageQuota, storageRoom } from "../sources/quotas.ts";
import { assertHoldsBytes } from "./content.ts";
import { getItem } from "./get-item.ts";

const MAX_NAMED_ARTIFACTS = 500;

export const artifactView = z.object({
  name: z.string(),
  mime: z.string(),
  size: z.int(),
  created_at: z.iso.datetime(),
});
export type ArtifactView = z.infer<typeof artifactView>;

export async function listNamedArtifacts(tx: Tx, itemId: string): Promise<ArtifactView[]> {
  await getItem(tx, itemId);
  return tx
    .select(columnsFor(artifactView, artifacts))
    .from(artifacts)
    .where(eq(artifacts.item_id, itemId))
    .orderBy(artifacts.name);
}

/** Puts or replaces a named payload on an item. It is in the store when this returns, or it is refused. */
export async function putNamedArtifact(
  context: Context,
  tenantId: string,
  itemId: string,
  { name, mime, body }: { name: string; mime: string; body: Body },
): Promise<ArtifactView> {
  const { db, spool, config } = context;
  const file = await spool.write(context.presence.id, body, config.storage.maxRaw);
  try {
    const signature =
      config.storage.clamd && (await scanBytes(config.storage.clamd, () => createReadStream(file.path)));
    if (signature) throw new LarderError("QUARANTINED", `The virus scanner found ${signature}. Nothing was kept.`);
    const { size, hash, path } = file;
    const payload =
      size <= INLINE_BYTES
        ? { inline: await readFile(path) }
        : { blob: { kind: "artifact" as const, hash, size, mime, from: { path } } };
    const draft: ArtifactDraft = { name, mime, size, payload };
    const wasHeld = await db.tenant(tenantId, (tx) => admit(tx, itemId, file, size));
    return await withStoredBlobs(context, tenantId, blobDraftsOf([draft]), (blobs) =>
      db.tenant(tenantId, async (tx) => {
        // Its blob is counted by now, so this asks only whether writers together have overrun the quota.
        if (!wasHeld) await admit(tx, itemId, file, 0);
        else if ((await findBlocked(tx, [hash])).size > 0) throw takenDown();
        assertHoldsBytes(await getItem(tx, itemId, "lock"));
        await deleteNamedArtifact(tx, itemId, name);
        await insertArtifacts(tx, [{ draft, owner: { item_id: itemId } }], blobs);
        const all = await listNamedArtifacts(tx, itemId);
        if (all.length > MAX_NAMED_ARTIFACTS) {
          throw new LarderError(
            "LIMIT_EXCEEDED",
            `An item can have ${MAX_NAMED_ARTIFACTS} named artifacts. Delete one first.`,
          );
        }
        return all.find((artifact) => artifact.name === name) as ArtifactView;
      }),
    );
  } finally {
    await spool.remove(file);
  }
}

/** Returns whether there was one. */
export async function deleteNamedArtifact(tx: Tx, itemId: string, name: string): Promise<boolean> {
  return (await changed(tx.delete(artifacts).where(and(eq(artifacts.item_id, itemId), eq(artifacts.name, name))))) > 0;
}

/** Refuses what is blocked or over quota. Returns whether the bytes cost nothing: inline, or already stored. */
async function admit(tx: Tx, itemId: string, file: SpooledBody, needed: number): Promise<boolean> {
  if ((await findBlocked(tx, [file.hash])).size > 0) throw takenDown();
  assertHoldsBytes(await getItem(tx, itemId));
  const isStored = and(eq(blobs.kind, "artifact"), eq(blobs.hash, file.hash), eq(blobs.status, "uploaded"));
  if (file.size <= INLINE_BYTES || (await tx.$count(blobs, isStored)) > 0) return true;
  if ((await storageRoom(tx)) < needed) throw overStorageQuota(file.size);
  return false;
}
