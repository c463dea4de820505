import { Postpone } from "../../shared/base/errors/step-errors.ts";
import type { Visit } from "../../shared/net/hosts/visit.ts";
import { takenDown } from "../../shared/platform/blocklist.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { recordSteps } from "../../shared/platform/queue/record-steps.ts";
import { finishStep, type Step } from "../../shared/platform/queue/step.ts";
import { assertSpoolRoom } from "../../shared/platform/spool/room.ts";
import { commitFetch } from "../../shared/record/pipeline/commit-fetch.ts";
import { type FetchFacts, recordCaptures } from "../../shared/record/pipeline/record-captures.ts";
import { lockSources } from "../../shared/record/pipeline/settle.ts";
import { commitRendered } from "./browser/commit-rendered.ts";
import { browserPath } from "./browser/launch.ts";
import { download } from "./download.ts";
import { type HeldCapture, isStillHeld, isWanted, nextRefetch, type Plan } from "./plan.ts";

/** One fetch step. `leaveHost` is called once the next request may use the visit, before the result is committed. */
export async function fetchItem(
  context: Context,
  visit: Visit,
  step: Step,
  plan: Plan,
  leaveHost: () => void,
): Promise<void> {
  if (!isWanted(plan, step)) {
    const resting = step.scheduled && plan.released_at === null ? nextRefetch(step, plan.options) : [];
    return finishStep(context, step, (tx) => recordSteps(tx, resting));
  }
  if (plan.blocked) throw takenDown();
  if (plan.options.render) browserPath(context.config);
  await assertSpoolRoom(context);

  const downloaded = await download(context, visit, step, plan);
  // The browser needs the host's turns for the page's own requests.
  if (plan.options.render) await visit.end();
  else leaveHost();
  if ("unchanged" in downloaded) return commitUnchanged(context, step, plan, downloaded.unchanged, downloaded.facts);

  const { facts, filename, response, arriving } = downloaded;
  const nextSteps = nextRefetch(step, plan.options);
  const fetched = { step, url: plan.url, arrival: await arriving, facts, filename, nextSteps };
  await (plan.options.render ? commitRendered(context, fetched, response) : commitFetch(context, fetched));
}

function commitUnchanged(
  context: Context,
  step: Step,
  plan: Plan,
  held: HeldCapture,
  facts: FetchFacts,
): Promise<void> {
  return finishStep(context, step, async (tx) => {
    await lockSources(tx, [held.source_id]);
    if (!(await isStillHeld(tx, plan.id))) {
      throw new Postpone("BYTES_GONE", "The bytes were collected during the request, so it is made again in full.", 0);
    }
    await recordSteps(tx, nextRefetch(step, plan.options));
    await recordCaptures(tx, context, [{ itemId: plan.id, sourceId: held.source_id, facts }]);
  });
}
