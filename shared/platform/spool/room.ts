import { eq } from "drizzle-orm";
import { formatSize } from "../../base/config/units.ts";
import { Postpone } from "../../base/errors/step-errors.ts";
import { type Context, perContext } from "../context/context.ts";
import { spool_files } from "../db/schema/blobs.ts";
import { one, total } from "../db/sql.ts";

const FRESH_FOR_MS = 1000;
const FULL_WAIT_MS = 5000;

const lastReading = perContext(() => ({ at: Number.NEGATIVE_INFINITY, bytes: Promise.resolve(0) }));

/** Call before taking a body in. While the store is down the spool only grows, and must not fill the disk. */
export async function assertSpoolRoom(context: Context): Promise<void> {
  const reading = lastReading(context);
  if (performance.now() - reading.at > FRESH_FOR_MS) {
    reading.at = performance.now();
    reading.bytes = context.db.system(async (tx) => {
      const spooled = tx
        .select({ bytes: total(spool_files.size) })
        .from(spool_files)
        .where(eq(spool_files.spool_id, context.spool.id));
      return (await one(spooled)).bytes;
    });
  }
  const { maxSpool } = context.config.storage;
  if ((await reading.bytes) < maxSpool) return;
  const message = `${formatSize(maxSpool)} (LARDER_MAX_SPOOL) already wait for the blob store. Intake resumes once the store takes them.`;
  throw new Postpone("SPOOL_FULL", message, FULL_WAIT_MS);
}
