import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { appendFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

/** Set for a harness that has a mount namespace of its own, whose mounts end with it. */
export const OWN_MOUNTS = "CHAOS_OWN_MOUNTS";

/** The command that gives a program such a namespace, if this machine allows one. */
export function namespaceCommand(emptyFolder) {
  const canMount = (flags) =>
    spawnSync("unshare", [...flags, "mount", "-t", "tmpfs", "none", emptyFolder]).status === 0;
  const flags = [["--mount"], ["--mount", "--map-root-user"]].find(canMount);
  return flags && ["unshare", ...flags];
}

/** Puts a data folder on a small disk of its own. Postgres's files stay on the real one. */
export function mountDisk(dataDir, megabytes) {
  const [postgres, outside] = [join(dataDir, "postgres"), `${dataDir}-postgres`];
  for (const folder of [dataDir, outside]) mkdirSync(folder, { recursive: true });
  execFileSync("mount", ["-t", "tmpfs", "-o", `size=${megabytes}m,mode=0700`, "none", dataDir]);
  mkdirSync(postgres);
  execFileSync("mount", ["--bind", outside, postgres]);
  const ballast = join(dataDir, "ballast");
  const piece = Buffer.alloc(4 * 2 ** 20);

  return {
    /** Whatever room Larder frees meanwhile is taken too. */
    async keepFull(forMs) {
      for (let end = Number.POSITIVE_INFINITY; Date.now() < end; ) {
        await appendFile(ballast, piece).catch(async (error) => {
          if (error.code !== "ENOSPC") throw error;
          end = Math.min(end, Date.now() + forMs);
          await sleep(20);
        });
      }
      await rm(ballast);
    },
    unmount: () => execFileSync("umount", ["--lazy", dataDir]),
  };
}
