import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  unlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";

/** The harness's end of preload.mjs: the two speak through files in one folder. */
export function openCrashPoints(folder) {
  for (const name of ["armed", "seen"]) mkdirSync(join(folder, name), { recursive: true });
  writeFileSync(join(folder, "fired"), "");
  const armed = (name) => join(folder, "armed", encodeURIComponent(name));

  return {
    env: { CHAOS_FOLDER: folder, NODE_OPTIONS: `--import=${new URL("preload.mjs", import.meta.url)}` },
    /** The first process to pass a boundary of this name or kind more than `skip` times is killed there. */
    arm(name, skip = 0) {
      writeFileSync(join(folder, "draft"), String(skip));
      renameSync(join(folder, "draft"), armed(name));
    },
    isArmed: (name) => existsSync(armed(name)),
    /** False if it had already gone off. */
    disarm(name) {
      try {
        unlinkSync(armed(name));
        return true;
      } catch {
        return false;
      }
    },
    seen: () => readdirSync(join(folder, "seen")).map(decodeURIComponent).sort(),
    forgetSeen() {
      for (const name of readdirSync(join(folder, "seen"))) rmSync(join(folder, "seen", name));
    },
    fired: () => readFileSync(join(folder, "fired"), "utf8").split("\n").filter(Boolean),
  };
}
