import { cpSync, existsSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readJson, root, runQuietly } from "./project.mjs";

const SOURCES = ["apps", "workers", "shared", "scripts", "tsconfig.json", "tsconfig.build.json"];
/** The development dependencies that the build needs. The others are for tests. */
const TOOLS =
  /^(?:typescript|@types\/node|vite|react|react-dom|wouter|lucide-react|@tanstack\/.*|@fontsource-variable\/.*)$/;
const BUILD = 'const build = await import("./scripts/build.mjs"); build.buildServerIfStale(); build.buildWebIfStale();';

/** Builds in a folder of its own, so that the tools do not stay and `dist` appears whole or not at all. */
export function buildInstalledCopy() {
  console.error("Larder was installed without its build step, and builds itself once…");
  const cwd = mkdtempSync(join(root, ".build-"));
  try {
    for (const name of SOURCES) cpSync(join(root, name), join(cwd, name), { recursive: true });
    const tools = Object.entries(readJson(join(root, "package.json")).devDependencies).filter(([name]) =>
      TOOLS.test(name),
    );
    writeFileSync(
      join(cwd, "package.json"),
      JSON.stringify({ type: "module", dependencies: Object.fromEntries(tools) }),
    );
    const flags = [
      "--ignore-scripts",
      "--prefer-offline",
      "--package-lock",
      "--no-audit",
      "--no-fund",
      "--global=false",
    ];
    runQuietly("Installing the build tools", "npm", ["install", ...flags, `--prefix=${cwd}`], { cwd });
    runQuietly("Building", process.execPath, ["--input-type=module", "-e", BUILD], { cwd });
    // Another command may have finished first.
    if (!existsSync(join(root, "dist"))) renameSync(join(cwd, "dist"), join(root, "dist"));
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}
