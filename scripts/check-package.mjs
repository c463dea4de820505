// Usage: check-package.mjs [--git]. Installs Larder outside the checkout, from `npm pack` or from this
// repository's git URL, with install scripts off. That copy must ingest its examples, and find a table in a PDF.
import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { tsImport } from "tsx/esm/api";
import { filesUnder, root, runQuietly, whenRun } from "./project.mjs";

const TIMEOUT_MS = 180_000;
const TABLE = ["Fruit Jars", "Damson 12", "Quince 3"].map((row) => row.split(" "));
const { pdf, tableAt } = await tsImport("../test/support/pdfs.ts", import.meta.url);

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
    runQuietly(
      "npm install",
      "npm",
      ["install", "--ignore-scripts", "--prefer-offline", "--no-audit", "--no-fund", source],
      { cwd },
    );

    const env = { PATH: process.env.PATH, LARDER_PORT: "0", LARDER_ONLY_HOSTS: "localhost" };
    const larder = (...args) =>
      runQuietly(`larder ${args[0]}`, join(cwd, "node_modules/.bin/larder"), args, { cwd, env, timeout: TIMEOUT_MS });
    // A copy that arrives unbuilt needs npm's own settings to fetch its build tools.
    runQuietly("larder --version", join(cwd, "node_modules/.bin/larder"), ["--version"], { cwd });
    console.log(larder("up", "node_modules/larder/examples", "--once"));
    const { data: items } = JSON.parse(larder("list", "--json"));
    assert.equal(items.length, filesUnder(root, "examples").length, "Every example should have become an item.");
    for (const item of items) assert.equal(item.stage, "ready", `${item.original_filename} is ${item.stage}.`);
    writeFileSync(join(cwd, "table.pdf"), pdf([tableAt(72, 700, TABLE)]));
    const markdown = larder("extract", "--markdown", "table.pdf");
    assert.match(markdown, /^\| Fruit \| Jars \|\n\| --- \| --- \|\n\| Damson \| 12 \|$/m);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
});
