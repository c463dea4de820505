import { keepLocksWhileSilent } from "../blobs/delete-lock.ts";
import { keyOf } from "../blobs/keys.ts";
import type { Context } from "../context/context.ts";
import { newId } from "../db/ids.ts";
import type { BlobRow } from "../db/schema/blobs.ts";
import { reasonOf } from "../errors/larder-error.ts";
import { sweepSpool } from "../spool/leftovers.ts";
import { type ListedObject, listObjects, ownPrefixes } from "./listed-objects.ts";
import { addBlobs, addErrors, type GcReport } from "./report.ts";
import { hasGuests } from "./store-owner.ts";

const HOPELESS_FAILURES = 20;

const SHARED_STORE = {
  code: "SHARED_STORE",
  message:
    "Another database has put bytes in this blob store, so objects that this one does not know were left alone. " +
    "Give it a store of its own, then run `larder gc --adopt-store` here.",
};

/** Clears away what crashes leave behind and no row tells of: stray objects, half-written ones, and spool files. */
export async function sweep(
  context: Context,
  tenantId: string | undefined,
  report: GcReport,
  signal?: AbortSignal,
): Promise<void> {
  const { store, config } = context;
  const before = new Date(Date.now() - config.retention.orphanGraceMs);
  if (tenantId === undefined) report.spool_files_swept += await sweepSpool(context, report.dry_run);
  if (await hasGuests(context)) return addErrors(report, [SHARED_STORE]);

  const prefixes = ownPrefixes(tenantId);
  let failures = 0;
  for await (const objects of listObjects(context, prefixes)) {
    signal?.throwIfAborted();
    for (const object of objects) {
      if (object.known || object.modifiedAt > before) continue;
      try {
        if (report.dry_run || (await removeStray(context, object))) {
          addBlobs(report, [{ ...object.address, size: object.size, reason: "stray" }]);
        }
        failures = 0;
      } catch (error) {
        if (++failures === HOPELESS_FAILURES) throw error;
        addErrors(report, [reasonOf(error)]);
      }
    }
  }
  // Under the tenants' prefixes only: a half-written object elsewhere in raw/ or text/ is not Larder's.
  const tenantIds = tenantId ? [tenantId] : await context.db.system((tx) => tx.ids("select id from tenants"));
  for (const prefix of tenantIds.flatMap((id) => ownPrefixes(id))) {
    report.writes_aborted += await store.abortStaleWrites(prefix, before, report.dry_run);
  }
}

/** An object with no row has no lock, so one is made for it: a writer of the same bytes waits on that row. */
function removeStray({ db, store }: Context, { address, key, size }: ListedObject): Promise<boolean> {
  return db.tenant(address.tenant_id, async (tx) => {
    await keepLocksWhileSilent(tx);
    const id = newId();
    const [row] = await tx.insert<BlobRow>(
      "blobs",
      [{ id, ...address, size, mime: "application/octet-stream", status: "deleting" }],
      "on conflict (tenant_id, kind, hash) do update set status = blobs.status returning *",
    );
    const stray = row !== undefined && (row.id === id || keyOf(row) !== key);
    if (stray) await store.remove(key);
    await tx.run("delete from blobs where id = $1", [id]);
    return stray;
  });
}
