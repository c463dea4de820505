import { pathToFileURL } from "node:url";
import { installAndBuild } from "./build.mjs";
import { binOf, whenRun } from "./project.mjs";

await whenRun(import.meta.url, async () => {
  installAndBuild();
  process.argv.splice(1, 1, binOf("vitest"), "run");
  await import(pathToFileURL(binOf("vitest")).href);
});
