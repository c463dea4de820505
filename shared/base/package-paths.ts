import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

function findRoot(folder: string): string {
  return existsSync(join(folder, "package.json")) ? folder : findRoot(dirname(folder));
}

/** The folder with Larder's package.json, whether this runs from source or from `dist`. */
export const packageRoot: string = findRoot(dirname(fileURLToPath(import.meta.url)));

/** A built file, for a child process to run: `builtFile("apps/cli/main.js")`. */
export function builtFile(path: string): string {
  return join(packageRoot, "dist", path);
}

export const version: string = JSON.parse(readFileSync(join(packageRoot, "package.json"), "utf8")).version;
