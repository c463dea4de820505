import { formatSize } from "../../base/config/units.ts";
import { Postpone } from "../../base/errors/step-errors.ts";
import { type Context, perContext } from "../context/context.ts";

const FRESH_FOR_MS = 1000;
const FULL_WAIT_MS = 5000;

const lastReading = perContext(() => ({ at: Number.NEGATIVE_INFINITY, bytes: Promise.resolve(0) }));

/** Call before taking a body in. While the store is down the spool only grows, and must not fill the disk. */
export async function assertSpoolRoom(context: Context): Promise<void> {
  const reading = lastReading(context);
  if (performance.now() - reading.at > FRESH_FOR_MS) {
    reading.at = performance.now();
    reading.bytes = context.db.system(async (tx) => {
      const sql = "select coalesce(sum(size), 0) as bytes from spool_files where spool_id = $1";
      return (await tx.one<{ bytes: number }>(sql, [context.spool.id])).bytes;
    });
  }
  const { maxSpool } = context.config.storage;
  if ((await reading.bytes) < maxSpool) return;
  const message = `${formatSize(maxSpool)} (LARDER_MAX_SPOOL) already wait for the blob store. Intake resumes once the store takes them.`;
  throw new Postpone("SPOOL_FULL", message, FULL_WAIT_MS);
}
