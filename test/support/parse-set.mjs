import { readFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { parseConfig } from "../../dist/shared/base/config/config.js";
import { createLogger } from "../../dist/shared/base/log/logger.js";
import { sniffMime } from "../../dist/shared/base/mime/sniff.js";
import { createParsers } from "../../dist/shared/formats/parsers.js";
import { uploadSet } from "./upload-set.mjs";

const squeezed = (text) => text.normalize("NFKC").replace(/\s+/g, "");

/**
 * Sniffs and parses each case of a set, and looks for its phrases. A running Larder, where the bytes reach the parsers
 * by another way, must give the same result for each.
 * `judge(each, document, error)` returns whatever else is wrong with a case. `languages` are for OCR, by file.
 */
export async function parseSet(folder, judge, languages = {}) {
  const cases = JSON.parse(await readFile(join(folder, "cases.json"), "utf8"));
  const config = parseConfig({});
  const parsers = createParsers(config, createLogger(config, "conformance"));
  const misses = [];
  let [passed, found] = [0, 0];
  const uploaded = await uploadSet(
    cases.map((each) => ({
      path: join(folder, each.file),
      query: languages[each.file] && { ocr_languages: languages[each.file] },
    })),
  );
  for (const [index, each] of cases.entries()) {
    const [path, filename] = [join(folder, each.file), basename(each.file)];
    const mime = await sniffMime({ head: (await readFile(path)).subarray(0, 8192), path, name: filename });
    const [document, error] = await parsers
      .parse({ content: { path }, mime, filename, ocrLanguages: languages[each.file] })
      .then(
        (result) => [result],
        (failure) => [undefined, failure],
      );
    const text = squeezed([document?.[each.field ?? "text"], ...uploaded[index].innerTexts].join("\n"));
    const lacking = each.phrases.filter((phrase) => !text.includes(squeezed(phrase)));
    const problems = [...judge(each, document, error), ...lacking.map((phrase) => `the text lacks "${phrase}"`)];
    const unwanted = (each.absent ?? []).filter((phrase) => text.includes(squeezed(phrase)));
    problems.push(...unwanted.map((phrase) => `the text has "${phrase}"`));
    const direct = { text: document?.text, completeness: document?.completeness, code: error?.code };
    const differing = Object.keys(direct).filter((key) => direct[key] !== uploaded[index][key]);
    problems.push(...differing.map((key) => `a running Larder gives another ${key}`));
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
