// Runs Larder against public test sets, read in place: npm run conformance -- DIR [SET…]
// Each module beside this one is named for a folder of DIR, and exports `async (folder) => ({ ok, summary, misses })`.
import { existsSync, readdirSync } from "node:fs";
import { basename, join, resolve } from "node:path";

const known = readdirSync(import.meta.dirname)
  .filter((name) => name.endsWith(".mjs") && name !== "run.mjs")
  .map((name) => basename(name, ".mjs"))
  .sort();
const [folder, ...named] = process.argv.slice(2);
const unknown = named.filter((set) => !known.includes(set));

if (!folder || unknown.length > 0) {
  if (unknown.length > 0) console.error(`There is no set called ${unknown.join(" or ")}.`);
  console.error(`Usage: npm run conformance -- DIR [SET…]\nDIR holds a folder for each set: ${known.join(", ")}.`);
  process.exit(2);
}

async function runSet(set) {
  // npm runs scripts in the package's root; INIT_CWD is where the command was typed.
  const path = resolve(process.env.INIT_CWD ?? ".", join(folder, set));
  if (!existsSync(path)) return { ok: false, summary: `not run: ${path} does not exist`, misses: [] };
  try {
    const { default: run } = await import(`./${set}.mjs`);
    return await run(path);
  } catch (error) {
    return { ok: false, summary: "stopped with an error", misses: [error.stack ?? String(error)] };
  }
}

for (const set of named.length > 0 ? named : known) {
  const { ok, summary, misses } = await runSet(set);
  console.log(`${ok ? "ok  " : "FAIL"} ${set}: ${summary}`);
  for (const miss of misses) console.log(`       ${miss}`);
  if (!ok) process.exitCode = 1;
}
