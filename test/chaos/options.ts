import { Command, InvalidArgumentError, Option } from "commander";
import { FAULTS } from "./faults.ts";
import { TIMINGS } from "./world.ts";

/** For each way of breaking Larder, the faults that must then show a loss. */
export const SABOTAGES = {
  "no-reconciler": ["redis-flush", "kill-everything"],
  "early-spool-drop": ["s3-refuse", "crash-point"],
};

function count(text) {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("Expected a whole number above 0.");
  return Number(text);
}

function faultNames(text) {
  const names = text.split(",");
  if (names.every((name) => name in FAULTS)) return names;
  throw new InvalidArgumentError(`The faults are ${Object.keys(FAULTS).join(", ")}.`);
}

export function readOptions() {
  const choice = (flags, about, choices) => new Option(flags, about).choices(choices);
  return new Command("npm run chaos --")
    .description("Runs Larder under faults, and checks that nothing acknowledged is lost, duplicated or stuck.")
    .option("--seed <seeds>", "one run for each of these, split at commas (default: a random one)")
    .addOption(choice("--shape <shape>", "where to run", ["embedded", "services", "both"]).default("both"))
    .option("--items <count>", "items in each run", count, 300)
    .option("--faults <count>", "faults in each run (default: each kind once)", count)
    .option("--at-once <count>", "the most faults in one round", count, 3)
    .option("--minutes <count>", "begin no more rounds after this long, and judge what was done", count)
    .option("--only <faults>", "the kinds of fault, split at commas", faultNames)
    .addOption(choice("--timing <timing>", "Larder's leases and waits", Object.keys(TIMINGS)).default("short"))
    .option("--pgbouncer", "in the services shape, reach Postgres through PgBouncer in session mode")
    .option("--redis-cluster", "in the services shape, run Redis as a cluster of three")
    .option("--crash-points", "in place of a plan, kill a process once at each boundary between writes")
    .addOption(choice("--sabotage <name>", "break Larder, so that the run fails", Object.keys(SABOTAGES)))
    .option("--controls", "afterwards run each sabotage, and fail unless its loss is reported")
    .option("--plan", "print the plan, and run nothing")
    .parse()
    .opts();
}
