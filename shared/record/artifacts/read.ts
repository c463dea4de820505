import type { SQL } from "drizzle-orm";
import { and, eq, sql } from "drizzle-orm";
import { LarderError } from "../../base/errors/larder-error.ts";
import { getBlob, readBlob } from "../../platform/blobs/read.ts";
import type { Context } from "../../platform/context/context.ts";
import type { BlobRow } from "../../platform/db/schema/blobs.ts";
import type { ArtifactRow } from "../../platform/db/schema/runs.ts";
import { artifacts } from "../../platform/db/schema/runs.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { ArtifactOwner } from "./write.ts";

export interface Artifact extends ArtifactRow {
  payload: Buffer | BlobRow;
}

/** On `artifacts`: its payload has not been released. */
export const ARTIFACT_IS_HELD: SQL<boolean> = sql`num_nonnulls(${artifacts.inline}, ${artifacts.blob_id}) = 1`;

/** Undefined if there never was one of that name; throws if its payload has been released. */
export async function findArtifact(tx: Tx, owner: ArtifactOwner, name: string): Promise<Artifact | undefined> {
  const isOwn = "run_id" in owner ? eq(artifacts.run_id, owner.run_id) : eq(artifacts.item_id, owner.item_id);
  const [row] = await tx
    .select()
    .from(artifacts)
    .where(and(isOwn, eq(artifacts.name, name)));
  if (!row) return undefined;
  const payload = row.blob_id === null ? row.inline : await getBlob(tx, row.blob_id);
  if (payload === null) {
    throw new LarderError("BYTES_GONE", `The artifact "${name}" was collected with its item.`, { status: 410 });
  }
  return { ...row, payload };
}

/** Call outside the transaction: a large artifact is read from the store. */
export async function readArtifact(context: Context, { payload }: Pick<Artifact, "payload">): Promise<Buffer> {
  return Buffer.isBuffer(payload) ? payload : readBlob(context, payload);
}
