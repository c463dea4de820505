import type { Reason } from "../base/errors/larder-error.ts";
import { LarderError } from "../base/errors/larder-error.ts";
import type { Context } from "../platform/context/context.ts";
import { perContext } from "../platform/context/context.ts";
import { readStalls } from "../platform/queue/stalls.ts";
import { assertSpoolRoom } from "../platform/spool/room.ts";

export interface Readiness {
  ok: boolean;
  database: boolean;
  spool: boolean;
  queues: boolean;
  /** False while some stage has due work that nothing moves. */
  work: boolean;
  /** Why, for each check that failed. */
  problems: (Reason & { check: string })[];
}

const roundTrips = perContext((): { proof?: Promise<void> | undefined } => ({}));

/** Whether work that is sent now is accepted and will move. */
export async function readReadiness(context: Context): Promise<Readiness> {
  const { db, log } = context;
  const problems: Readiness["problems"] = [];
  const passes = (check: string, work: Promise<unknown>): Promise<boolean> =>
    work.then(
      () => true,
      (error) => {
        log.debug({ check, err: error }, "not ready");
        problems.push({ check, ...publicReason(error) });
        return false;
      },
    );
  const findStalls = async (): Promise<void> => {
    for (const { reason } of await db.system(readStalls)) {
      if (!problems.some(({ message }) => message === reason.message)) problems.push({ check: "work", ...reason });
    }
  };
  const [database, spool, queues] = await Promise.all([
    passes("database", findStalls()),
    passes("spool", assertSpoolRoom(context)),
    passes("queues", checkQueues(context)),
  ]);
  const work = database && !problems.some(({ check }) => check === "work");
  return { ok: problems.length === 0, database, spool, queues, work, problems };
}

/** A whole round trip the first time, and after a failure. In between, one command shows that the queues still answer. */
async function checkQueues(context: Context): Promise<void> {
  const { openQueue, withTimeout } = await import("../platform/queue/bullmq.ts");
  const { proveRoundTrip } = await import("../platform/queue/round-trip.ts");
  const state = roundTrips(context);
  try {
    await withTimeout(
      openQueue(context, "fetch").then((queue) => queue.isPaused()),
      2000,
    );
    state.proof ??= proveRoundTrip(context);
    await state.proof;
  } catch (error) {
    state.proof = undefined;
    throw error;
  }
}

/** Anyone can ask for readiness, so the server's own words, which may name hosts and users, are left out. */
function publicReason(error: unknown): Reason {
  if (!(error instanceof LarderError))
    return { code: "INTERNAL", message: "The check failed. `larder doctor` says why." };
  return { code: error.code, message: error.cause ? error.message.replace(/ \(.*\)(?=\. )/s, "") : error.message };
}
