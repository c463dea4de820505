import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { decodeText } from "../../../dist/shared/base/text/decode.js";

/**
 * The cases of a main-text set, each with its page as `html`. Every third case is set aside: its score is reported,
 * but it is never named among the misses, so that no rule is written for it.
 */
export function readCases(folder, { asServed = false } = {}) {
  const cases = JSON.parse(readFileSync(join(folder, "cases.json"), "utf8"));
  return cases.map((each, index) => {
    const bytes = gunzipSync(readFileSync(join(folder, each.file)));
    const html = asServed ? decodeText(bytes, { kind: "html" }).text : bytes.toString("utf8");
    return { ...each, html, isSetAside: index % 3 === 2 };
  });
}
