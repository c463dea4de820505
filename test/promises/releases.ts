import { execFile, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, rename, rm } from "node:fs/promises";
import { tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { root } from "../../scripts/project.mjs";

/** Add each release here when it is published. `format` is the version of the archives that it writes. */
export const RELEASES = [{ version: "0.1.0", commit: "d3799d44bb4836ad63504c4f0e1280d068187dce", format: 1 }];

const run = promisify(execFile);

export function isInHistory(commit: string): boolean {
  return spawnSync("git", ["cat-file", "-e", `${commit}^{commit}`], { cwd: root }).status === 0;
}

/** Builds a commit with the dependencies of its own lock file, unless an earlier run has, and returns its folder. */
export async function buildRelease(commit: string): Promise<string> {
  const folder = join(tmpdir(), `larder-release-${userInfo().uid}-${commit}`);
  if (existsSync(join(folder, "dist/apps/cli/main.js"))) return folder;

  // The folder gets its name last, so that a build that broke off is never taken for a finished one.
  const draft = await mkdtemp(`${folder}-draft-`);
  try {
    const checkout = join(draft, "checkout");
    await mkdir(checkout);
    await run("git", ["archive", "--output", join(draft, "source.tar"), commit], { cwd: root });
    await run("tar", ["-xf", join(draft, "source.tar"), "-C", checkout]);
    await run(process.execPath, ["scripts/build.mjs"], { cwd: checkout, maxBuffer: 2 ** 28 });
    await rename(checkout, folder).catch((error) => {
      // Another run may have finished the same build first.
      if (!existsSync(join(folder, "dist/apps/cli/main.js"))) throw error;
    });
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
  return folder;
}
