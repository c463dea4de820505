import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { installAndBuild } from "./build.mjs";
import { root, whenRun } from "./project.mjs";

/** npm moves to the project's folder; a path was meant from where the command was typed. */
function fromTypedFolder(argument) {
  const typedIn = process.env.INIT_CWD ?? root;
  return typedIn !== root && argument && existsSync(resolve(typedIn, argument)) ? resolve(typedIn, argument) : argument;
}

await whenRun(import.meta.url, async () => {
  installAndBuild();
  // In this process, so that signals and the exit status need no passing on.
  process.argv.splice(
    1,
    Infinity,
    join(root, "dist/apps/cli/main.js"),
    "up",
    ...process.argv.slice(2).map(fromTypedFolder),
  );
  await import("../dist/apps/cli/main.js");
});
