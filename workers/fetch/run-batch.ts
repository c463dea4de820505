import { Postpone } from "../../shared/base/errors/step-errors.ts";
import { HostHeld } from "../../shared/net/hosts/pauses.ts";
import { HOST_BUSY } from "../../shared/net/hosts/turn.ts";
import { Visit } from "../../shared/net/hosts/visit.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import type { Job } from "../../shared/platform/queue/definition.ts";
import { holdLane, tenantLane } from "../../shared/platform/queue/lane-holds.ts";
import { asTenantOf, deferSteps, type Step } from "../../shared/platform/queue/step.ts";
import { fetchAsset } from "./fetch-asset.ts";
import { fetchItem } from "./fetch-item.ts";
import { readPlans } from "./plan.ts";

/** Once a request has taken this long, the steps not yet begun are handed back, so that it holds up none but itself. */
const SLOW_REQUEST_MS = 500;
/** After this long a job begins no more requests, which gives other hosts their turn. */
const BATCH_MS = 4000;
const LOOK_AGAIN_MS = 5000;

/** Fetches one host's batch, one request after another. Each result is committed while the next request runs. */
export async function runBatch(context: Context, job: Job): Promise<void> {
  const rest = [...job.steps];
  if (!rest[0]) return;
  const plans = await asTenantOf(context, rest[0], (tx) => readPlans(tx, job.steps));
  const visit = new Visit(context);
  const pending: Promise<unknown>[] = [];
  const overdue = setTimeout(() => pending.push(handBack(context, rest.splice(0))), SLOW_REQUEST_MS);
  const endAt = performance.now() + BATCH_MS;

  async function attempt(step: Step, leaveHost: () => void): Promise<void> {
    try {
      const plan = plans.get(step.subject_id);
      await (plan ? fetchItem(context, visit, step, plan, leaveHost) : fetchAsset(context, visit, step, leaveHost));
    } catch (error) {
      if (!(error instanceof HostHeld) || ![step.lane, tenantLane(step.tenant_id, step.lane)].includes(error.host))
        throw error;
      rest.length = 0;
      throw await holdHost(context, error);
    }
  }

  while (!job.draining.aborted && performance.now() < endAt) {
    const step = rest.shift();
    if (!step) break;
    overdue.refresh();
    await new Promise<void>((leaveHost) => {
      pending.push(job.attempt(step, () => attempt(step, leaveHost)).finally(leaveHost));
    });
  }
  clearTimeout(overdue);
  await Promise.all([visit.end(), ...pending]);
}

/** The whole lane waits as one, however many steps it has, and no worker waits with it. */
async function holdHost(context: Context, held: HostHeld): Promise<Postpone> {
  const holdMs = held.code === HOST_BUSY ? held.heldMs : Math.min(held.heldMs, LOOK_AGAIN_MS);
  await context.db.system((tx) => holdLane(tx, "fetch", held.host, holdMs, held), { lossy: true });
  // A step that may itself be the cause makes way for the others. Any other keeps its place.
  return held.wholeHost ? new Postpone(held.code, held.message, 0) : held;
}

async function handBack(context: Context, steps: Step[]): Promise<void> {
  if (steps.length === 0) return;
  await context.db
    .system((tx) => deferSteps(tx, steps, { delayMs: 0, reason: null, spent: false }), { lossy: true })
    // They also go back when the job ends.
    .catch(() => undefined);
}
