import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { parseConfig } from "../../dist/shared/base/config/config.js";
import { createLogger } from "../../dist/shared/base/log/logger.js";
import { sniffMime } from "../../dist/shared/base/mime/sniff.js";
import { createParsers } from "../../dist/shared/formats/parsers.js";

const squeezed = (text) => text.normalize("NFKC").replace(/\s+/g, "");

/**
 * Sniffs and parses each case of a set as the pipeline does, and looks for its phrases.
 * `judge(each, document, error)` returns whatever else is wrong with a case.
 */
export async function parseSet(folder, judge) {
  const cases = JSON.parse(await readFile(join(folder, "cases.json"), "utf8"));
  const config = parseConfig({});
  const parsers = createParsers(config, createLogger(config, "conformance"));
  const misses = [];
  let [passed, found] = [0, 0];
  for (const each of cases) {
    const path = join(folder, each.file);
    const mime = await sniffMime({ head: (await readFile(path)).subarray(0, 8192), path });
    const [document, error] = await parsers.parse({ content: { path }, mime }).then(
      (result) => [result],
      (failure) => [undefined, failure],
    );
    const text = squeezed(document?.text ?? "");
    const lacking = each.phrases.filter((phrase) => !text.includes(squeezed(phrase)));
    const problems = [...judge(each, document, error), ...lacking.map((phrase) => `the text lacks "${phrase}"`)];
    misses.push(...problems.map((problem) => `${each.file}: ${problem}`));
    found += each.phrases.length - lacking.length;
    if (problems.length === 0) passed++;
  }
  await parsers.close();
  const phrases = cases.flatMap((each) => each.phrases).length;
  return {
    ok: misses.length === 0,
    summary: `${passed} of ${cases.length} files, ${found} of ${phrases} phrases`,
    misses,
  };
}
