#!/usr/bin/env node
// Installed from a git URL with scripts off, Larder arrives unbuilt, as npm then runs no `prepare`.
import { existsSync } from "node:fs";

if (!existsSync(new URL("../dist/apps/cli/main.js", import.meta.url))) {
  const { buildInstalledCopy } = await import("../scripts/first-run.mjs");
  try {
    buildInstalledCopy();
  } catch (error) {
    console.error(`larder: ${error.message}\nInstall it again with scripts allowed, or from \`npm pack\`.`);
    process.exit(1);
  }
}
await import("../dist/apps/cli/main.js");
