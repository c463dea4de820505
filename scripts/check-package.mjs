// Usage: check-package.mjs [--git]. Installs Larder outside the checkout, from `npm pack` or from this
// repository's git URL, and has that copy ingest the examples it came with.
import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { filesUnder, root, runQuietly, whenRun } from "./project.mjs";

const TIMEOUT_MS = 180_000;

function pack(destination) {
  runQuietly("npm pack", "npm", ["pack", "--pack-destination", destination]);
  return join(
    destination,
    filesUnder(destination, ".").find((name) => name.endsWith(".tgz")),
  );
}

await whenRun(import.meta.url, () => {
  const scratch = mkdtempSync(join(tmpdir(), "larder-package-"));
  try {
    const source = process.argv.includes("--git") ? `git+${pathToFileURL(root)}` : pack(scratch);
    const cwd = join(scratch, "a project");
    mkdirSync(cwd);
    writeFileSync(join(cwd, "package.json"), '{"private": true}');
    runQuietly("npm install", "npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", source], { cwd });

    const env = { PATH: process.env.PATH, LARDER_PORT: "0", LARDER_ONLY_HOSTS: "localhost" };
    const larder = (...args) =>
      runQuietly(`larder ${args[0]}`, join(cwd, "node_modules/.bin/larder"), args, { cwd, env, timeout: TIMEOUT_MS });
    console.log(larder("up", "node_modules/larder/examples", "--once"));
    const { data: items } = JSON.parse(larder("list", "--json"));
    assert.equal(items.length, filesUnder(root, "examples").length, "Every example should have become an item.");
    for (const item of items) assert.equal(item.stage, "ready", `${item.original_filename} is ${item.stage}.`);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
});
