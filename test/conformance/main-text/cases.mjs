import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";

/** The cases of a main-text set, each with its page as `html`. */
export function readCases(folder) {
  const cases = JSON.parse(readFileSync(join(folder, "cases.json"), "utf8"));
  return cases.map((each) => ({ ...each, html: gunzipSync(readFileSync(join(folder, each.file))).toString("utf8") }));
}
