// npm runs this after installing in a checkout, before packing, and in its clone of a git URL.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { buildServerIfStale, buildWebIfStale, installAndBuild } from "./build.mjs";
import { root, whenRun } from "./project.mjs";

await whenRun(import.meta.url, () => {
  if (existsSync(join(root, "node_modules/typescript"))) {
    buildServerIfStale();
    buildWebIfStale();
    return;
  }
  // `npm ci --omit=dev` beside a finished build wants neither the compiler nor a new build.
  const alreadyBuilt = existsSync(join(root, "dist/apps/cli/main.js"));
  if (!alreadyBuilt || ["pack", "publish"].includes(process.env.npm_command)) installAndBuild();
});
