import { WORKERS } from "../workers.ts";

/** Workers share processes to save memory, split so that capture and interpretation each get a core. */
const CAPTURE = ["discover", "fetch", "store-raw", "upload-retry"];
const INTERPRETATION = ["interpret", "thumbnail"];

export function workerGroups(): string[][] {
  const names = Object.keys(WORKERS);
  return [
    names.filter((name) => CAPTURE.includes(name)),
    names.filter((name) => INTERPRETATION.includes(name)),
    names.filter((name) => !CAPTURE.includes(name) && !INTERPRETATION.includes(name)),
  ].filter((group) => group.length > 0);
}
