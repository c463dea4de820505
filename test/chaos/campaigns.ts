import { describeStrike } from "./plan.ts";
import { seconds } from "./report.ts";

const ARMED_AT_ONCE = 3;
const ROUNDS_TO_REACH = 4;

export async function followPlan(trial, plan, endsAt) {
  for (const [at, { items, strikes }] of plan.entries()) {
    if (performance.now() > endsAt) return console.log(`  out of time after ${at} of ${plan.length} rounds`);
    const ms = await trial.round(items, strikes);
    const outcome = ms === undefined ? "DID NOT RECOVER" : `recovered in ${seconds(ms)}`;
    console.log(`  round ${at + 1}: ${strikes.map(({ name }) => name).join(", ")}: ${outcome}`);
    if (ms === undefined) return;
  }
}

export function printPlan(plan) {
  for (const [at, { items, strikes }] of plan.entries()) {
    console.log(`  plan ${at + 1}: ${items} items; ${strikes.map(describeStrike).join("; ")}`);
  }
}

/**
 * Kills a process once at each boundary that the work is seen to pass, those that only recovery passes included.
 * Gives the boundaries that were not passed again while they were armed.
 */
export async function sweepCrashPoints(trial, endsAt) {
  const { crashPoints } = trial.world;
  const round = (timedGc = false) => trial.round(16, [], { everyKind: true, timedGc });
  crashPoints.forgetSeen();
  await round();
  const armedFor = new Map();
  const waiting = () => [...armedFor.keys()].filter(crashPoints.isArmed);
  const untried = () => crashPoints.seen().filter((name) => !armedFor.has(name));

  while (untried().length > 0 || waiting().some((name) => armedFor.get(name) < ROUNDS_TO_REACH)) {
    // What is left by then is mostly the gc worker's, which finds nothing to do after a collection through the API.
    const timedGc = untried().length === 0;
    for (const name of untried().slice(0, ARMED_AT_ONCE)) {
      crashPoints.arm(name);
      armedFor.set(name, 0);
    }
    for (const name of waiting()) armedFor.set(name, armedFor.get(name) + 1);
    const ms = await round(timedGc);
    for (const name of crashPoints.fired().slice(trial.recoveries.length)) {
      console.log(`  killed after the ${name}`);
      trial.recoveries.push({ name: `after a ${name.split(" ")[0]} write`, ms: ms ?? Number.NaN });
    }
    if (ms === undefined || performance.now() > endsAt) break;
  }
  return [...waiting().filter(crashPoints.disarm), ...untried()];
}
