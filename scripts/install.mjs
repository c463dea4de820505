import { existsSync, lstatSync } from "node:fs";
import { join } from "node:path";
import { readJson, root, runQuietly } from "./project.mjs";

/** Whether node_modules holds what the lock file names. npm writes its own record last, so a broken-off install lacks it. */
export function installIsCurrent(folder) {
  const modules = join(folder, "node_modules");
  // A linked node_modules belongs to whoever linked it, and `npm ci` would empty it.
  if (lstatSync(modules, { throwIfNoEntry: false })?.isSymbolicLink()) return true;
  if (!existsSync(join(modules, ".package-lock.json"))) return false;
  const installed = readJson(join(modules, ".package-lock.json")).packages;
  return Object.entries(readJson(join(folder, "package-lock.json")).packages).every(([path, wanted]) => {
    if (path === "") return true;
    if (installed[path] === undefined) return wanted.optional || wanted.devOptional || wanted.peer;
    return installed[path].version === wanted.version && existsSync(join(folder, path));
  });
}

export function installIfStale() {
  requireSupportedNode();
  if (installIsCurrent(root)) return;
  console.error("Installing dependencies…");
  // No dependency needs its install script, and Larder's own `prepare` would start this again.
  const flags = ["--ignore-scripts", "--include=dev", "--include=optional", "--no-audit", "--no-fund"];
  // An outer `npm install --global` or `npm pack --dry-run` hands its flags down through the environment.
  const local = ["--global=false", "--location=project", "--dry-run=false", `--prefix=${root}`];
  const npm = process.env.npm_execpath?.endsWith("npm-cli.js") ? [process.execPath, process.env.npm_execpath] : ["npm"];
  runQuietly("npm ci", npm[0], [...npm.slice(1), "ci", ...flags, ...local]);
}

function requireSupportedNode() {
  const wanted = readJson(join(root, "package.json")).engines.node.replace(">=", "");
  if (process.versions.node.localeCompare(wanted, "en", { numeric: true }) < 0) {
    throw new Error(
      `Larder needs Node ${wanted} or newer, and this is ${process.versions.node}. See https://nodejs.org.`,
    );
  }
}
