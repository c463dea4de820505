import { spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { redisInstalled } from "../support/services/redis.ts";
import { s3Installed, startS3, type TestS3 } from "../support/services/s3.ts";
import { followPlan, printPlan, sweepCrashPoints } from "./campaigns.ts";
import { partsOf } from "./deployment.ts";
import { namespaceCommand, OWN_MOUNTS } from "./disk.ts";
import { readOptions, SABOTAGES } from "./options.ts";
import { faultsOf, makePlan } from "./plan.ts";
import { printRecoveries, printVerdict } from "./report.ts";
import { Trial } from "./trial.ts";
import { withWorld } from "./world.ts";

/** A sabotaged Larder never recovers, so it gets only as long as a sound one needs on a busy machine. */
const SABOTAGE_STUCK_MS = 45_000;

const options = readOptions();
const notRun = new Set();
let s3: TestS3 | undefined;

// Exit handlers end the servers and Larder's processes.
for (const name of ["SIGINT", "SIGTERM"]) process.on(name, () => process.exit(130));
if (!process.env[OWN_MOUNTS] && !options.plan) await rerunWithOwnMounts();
const passed = await runAll().finally(() => s3?.stop());
for (const what of notRun) console.log(`NOT RUN: ${what}`);
console.log(passed ? "PASSED" : "FAILED");
process.exit(passed ? 0 : 1);

/** Returns only if this machine gives it no mount namespace. */
async function rerunWithOwnMounts() {
  const probe = await mkdtemp(join(tmpdir(), "larder-chaos-"));
  const [program, ...flags] = namespaceCommand(probe) ?? [];
  await rm(probe, { recursive: true });
  if (!program) return;
  const args = [...flags, process.execPath, ...process.execArgv, ...process.argv.slice(1)];
  const child = spawn(program, args, { stdio: "inherit", env: { ...process.env, [OWN_MOUNTS]: "1" } });
  process.once("exit", () => child.kill("SIGTERM"));
  process.exit((await once(child, "exit"))[0] ?? 1);
}

async function runAll() {
  const seeds = options.seed?.split(",") ?? [String(randomInt(1_000_000))];
  let shapes = options.shape === "both" ? ["embedded", "services"] : [options.shape];
  if (shapes.includes("services") && !(redisInstalled() && s3Installed())) {
    notRun.add("the shape services, which needs redis-server and radosgw");
    shapes = shapes.filter((shape) => shape !== "services");
    if (process.env.CI || shapes.length === 0) return false;
  }

  const trials = [];
  for (const seed of seeds) for (const shape of shapes) trials.push(await run({ ...options, seed, shape }));
  if (options.plan) return true;
  let caught = true;
  for (const sabotage of options.controls ? Object.keys(SABOTAGES) : []) {
    const control = { seed: seeds[0], shape: shapes.at(-1), timing: "short", items: 400, faults: 12, atOnce: 1 };
    const { problems } = await run({ ...control, sabotage, isControl: true });
    const reported = problems.some(({ kind }) => kind === "lost" || kind === "stuck");
    console.log(`  the sabotage was ${reported ? "reported, as it must be" : "NOT REPORTED"}`);
    caught &&= reported;
  }

  const recoveries = trials.flatMap((trial) => trial.recoveries);
  console.log(`\n${trials.reduce((sum, { items }) => sum + items, 0)} items, ${recoveries.length} faults`);
  if (recoveries.length > 0) printRecoveries(recoveries);
  return caught && trials.every(({ problems }) => problems.length === 0);
}

function planFor({ shape, only, sabotage, faults, ...rest }) {
  const kinds = faultsOf(shape, only ?? SABOTAGES[sabotage]);
  const plan = makePlan({ ...rest, shape, kinds, faults: faults ?? kinds.length, parts: Object.keys(partsOf(shape)) });
  if (process.env[OWN_MOUNTS] || options.plan || !kinds.includes("disk-full")) return plan;
  notRun.add("the fault disk-full, which needs `unshare` and the right to mount a tmpfs in a namespace");
  return plan.map((round) => ({ ...round, strikes: round.strikes.filter(({ name }) => name !== "disk-full") }));
}

async function run(settings) {
  const { seed, shape, sabotage, timing, crashPoints, isControl } = settings;
  console.log(`\nseed ${seed}, ${shape}, ${timing} timing${sabotage ? `, sabotaged by ${sabotage}` : ""}`);
  const plan = crashPoints ? [] : planFor(settings);
  if (!isControl) printPlan(plan);
  if (options.plan) return undefined;

  if (shape === "services") s3 ??= await startS3();
  const folder = await mkdtemp(join(tmpdir(), "larder-chaos-"));
  const startedAt = performance.now();
  const endsAt = startedAt + (settings.minutes ?? Number.POSITIVE_INFINITY) * 60_000;
  const trial = await withWorld({ ...settings, s3, folder }, async (world) => {
    const trial = new Trial(world, sabotage && SABOTAGE_STUCK_MS);
    await trial.begin(seed);
    if (crashPoints)
      for (const name of await sweepCrashPoints(trial, endsAt)) notRun.add(`a kill after the ${name} (${shape})`);
    else await followPlan(trial, plan, endsAt);
    await trial.end();
    return trial;
  });
  printVerdict(trial, performance.now() - startedAt);
  if (trial.problems.length === 0 || sabotage) await rm(folder, { recursive: true, force: true });
  else console.log(`  the logs and the database are kept in ${folder}`);
  return trial;
}
