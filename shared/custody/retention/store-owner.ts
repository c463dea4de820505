import { text } from "node:stream/consumers";
import { LarderError } from "../../base/errors/larder-error.ts";
import { chunksOf } from "../../platform/blobs/read.ts";
import { noteAbsenceUntilNow } from "../../platform/context/absences.ts";
import type { Context } from "../../platform/context/context.ts";
import { sha256 } from "../../platform/db/ids.ts";
import { blobs } from "../../platform/db/schema/blobs.ts";
import { listObjects, ownPrefixes } from "./listed-objects.ts";

/** Holds the id of the installation whose database describes this store. */
const OWNER_KEY = ".larder/owner";
/** Another database that has been given this store by mistake, and has put bytes in it, leaves its id here. */
const GUESTS = ".larder/guests/";
const SAMPLE = 1000;

export type Ownership = "own" | "unclaimed" | "foreign";

/** A store without a marker is foreign if most of a sample of its objects are unknown to this database. */
export async function readOwnership(context: Context): Promise<Ownership> {
  const marker = await context.store.get(OWNER_KEY);
  if (marker) return (await text(chunksOf(marker))).trim() === context.installationId ? "own" : "foreign";
  const sample: boolean[] = [];
  for await (const objects of listObjects(context, ownPrefixes())) {
    if (sample.push(...objects.map(({ known }) => known)) >= SAMPLE) break;
  }
  return sample.filter(Boolean).length * 2 >= sample.length ? "unclaimed" : "foreign";
}

/** Every delete comes after this, so that a wrong DATABASE_URL or S3_BUCKET cannot empty a store. */
export async function assertOwnStore(context: Context): Promise<void> {
  const ownership = await readOwnership(context);
  if (ownership === "unclaimed") await writeMarker(context, OWNER_KEY);
  if (ownership !== "foreign") return;
  const [anyBlob] = await context.db.system((tx) => tx.select({ id: blobs.id }).from(blobs).limit(1));
  if (anyBlob) await writeMarker(context, GUESTS + context.installationId);
  throw foreignStore();
}

export function foreignStore(): LarderError {
  const message =
    "The blob store belongs to another database, so nothing in it is deleted. Check DATABASE_URL, S3_BUCKET, S3_PREFIX and " +
    "LARDER_DATA_DIR. If the other database is gone for good, `larder gc --adopt-store` takes the store over.";
  return new LarderError("FOREIGN_STORE", message, { status: 409 });
}

export async function hasGuests({ store }: Context): Promise<boolean> {
  for await (const _guest of store.list(GUESTS)) return true;
  return false;
}

/** Makes this database the store's only one. */
export async function adoptStore(context: Context): Promise<void> {
  await context.db.system(noteAbsenceUntilNow);
  await writeMarker(context, OWNER_KEY);
  for await (const guest of context.store.list(GUESTS)) await context.store.remove(guest.key);
}

function writeMarker({ store, installationId }: Context, key: string): Promise<void> {
  const bytes = Buffer.from(`${installationId}\n`);
  return store.put(key, { from: { bytes }, size: bytes.length, hash: sha256(bytes), mime: "text/plain" });
}
