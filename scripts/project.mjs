// These scripts run before anything is installed, so they use Node alone.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";

export const root = dirname(dirname(fileURLToPath(import.meta.url)));

export function readJson(path) {
  return JSON.parse(readFileSync(path, "utf8"));
}

/** Paths relative to `base`, with forward slashes. */
export function filesUnder(base, ...folders) {
  return folders
    .filter((folder) => existsSync(join(base, folder)))
    .flatMap((folder) => readdirSync(join(base, folder), { recursive: true, withFileTypes: true }))
    .filter((entry) => entry.isFile())
    .map((entry) => relative(base, join(entry.parentPath ?? entry.path, entry.name)).replaceAll(sep, "/"))
    .filter((path) => !path.includes("/node_modules/"))
    .sort();
}

/** The script behind an installed package's command. */
export function binOf(name, command = name) {
  const folder = join(root, "node_modules", name);
  const { bin } = readJson(join(folder, "package.json"));
  return join(folder, typeof bin === "string" ? bin : bin[command]);
}

/** Shows the program's output only if it fails. */
export function runQuietly(what, program, args, options = {}) {
  const result = spawnSync(program, args, { cwd: root, encoding: "utf8", maxBuffer: 2 ** 28, ...options });
  const output = `${result.stdout ?? ""}${result.stderr ?? ""}`;
  if (result.status !== 0) throw new Error(`${output}${result.error?.message ?? ""}\n${what} failed.`.trim());
  return output;
}

/** Runs `action` if `moduleUrl` is the script that Node was given, and reports a failure without a stack. */
export async function whenRun(moduleUrl, action) {
  if (!existsSync(process.argv[1] ?? "") || realpathSync(process.argv[1]) !== fileURLToPath(moduleUrl)) return;
  try {
    await action();
  } catch (error) {
    console.error(error.message);
    process.exitCode = 1;
  }
}
