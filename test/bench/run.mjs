// npm run bench -- [NAME] [ARGUMENT…] runs one of the benchmarks in this folder. docs/performance.md lists them.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";

const NOT_BENCHMARKS = ["run", "fetch-rig"];
const names = readdirSync(import.meta.dirname)
  .flatMap((file) => (file.endsWith(".mjs") ? [file.slice(0, -4)] : []))
  .filter((name) => !NOT_BENCHMARKS.includes(name));

const args = process.argv.slice(2);
const name = args.length === 0 || args[0].startsWith("-") ? "pipeline" : args.shift();
if (!names.includes(name)) {
  console.error(`There is no benchmark "${name}". Choose from: ${names.join(", ")}.`);
  process.exit(2);
}
// Ctrl-C reaches the benchmark too, which has servers to stop.
process.on("SIGINT", () => {});
const script = join(import.meta.dirname, `${name}.mjs`);
process.exitCode = spawnSync(process.execPath, [script, ...args], { stdio: "inherit" }).status ?? 1;
