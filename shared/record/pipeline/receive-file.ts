import { and, eq } from "drizzle-orm";
import type { Context } from "../../platform/context/context.ts";
import { steps } from "../../platform/db/schema/steps.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import { resumeSteps } from "../../platform/queue/record-steps.ts";
import { abandonSpoolFile } from "../../platform/spool/leftovers.ts";
import { assertSpoolRoom } from "../../platform/spool/room.ts";
import type { Body } from "../../platform/spool/spool.ts";
import { type Arrival, type ArrivalOptions, receive } from "../sources/arrival.ts";
import { type Kept, keepSources } from "../sources/keep-sources.ts";
import { storeSpooled } from "./store-spooled.ts";

/** How long an answer waits for the store, so that it can usually say "uploaded". The bytes are safe either way. */
const STORE_WAIT_MS = 3000;

export interface ReceiveOptions extends ArrivalOptions {
  priority?: number | undefined;
  urlHashes?: string[];
}

/**
 * The way in for bytes that a client sends: spools them, records their source together with whatever `refer` writes, and
 * makes one attempt to store them. Once this returns they are durable. If it throws, nothing was kept.
 */
export async function receiveFile<T>(
  context: Context,
  tenantId: string,
  body: Body,
  options: ReceiveOptions,
  refer: (tx: Tx, kept: Kept, arrival: Arrival) => Promise<T>,
): Promise<T> {
  await assertSpoolRoom(context);
  const arrival = await receive(context, body, options);
  const { priority = PRIORITY.interactive, urlHashes = [] } = options;
  const storeHere = arrival.mode === "full";
  const entry = { arrival, priority, urlHashes, storeDelayMs: storeHere ? STORE_WAIT_MS : 0 };
  const result = await context.db
    .tenant(tenantId, async (tx) => {
      const [outcome] = await keepSources(tx, context, [entry]);
      if (!outcome || "refusal" in outcome) throw outcome?.refusal;
      return refer(tx, outcome, arrival);
    })
    .catch(async (error) => {
      await abandonSpoolFile(context, arrival.file, error);
      throw error;
    });
  if (storeHere) {
    let timer: NodeJS.Timeout | undefined;
    const waited = new Promise((resolve) => {
      timer = setTimeout(resolve, STORE_WAIT_MS);
    });
    await Promise.race([storeNow(context, tenantId, arrival.file.id), waited]);
    clearTimeout(timer);
  }
  // The client may now drop its own copy.
  await context.spool.protect(arrival.file);
  return result;
}

async function storeNow(context: Context, tenantId: string, fileId: string): Promise<void> {
  try {
    if ((await storeSpooled(context, tenantId, [fileId])).size === 0) return;
    await context.db.tenant(tenantId, (tx) =>
      resumeSteps(tx, and(eq(steps.subject_id, fileId), eq(steps.kind, "store-raw"))),
    );
  } catch (error) {
    context.log.warn({ err: error }, "left an upload to store-raw");
  }
}
