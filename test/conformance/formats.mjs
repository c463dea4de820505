import { join } from "node:path";
import { parseSet } from "../support/parse-set.mjs";
import { uploadSet } from "../support/upload-set.mjs";

const LANGUAGES = { "own/scan-german.pdf": ["deu"] };

export default async function formats(folder) {
  const result = await parseSet(folder, (_, __, error) => (error ? [error.message] : []), LANGUAGES);
  // The set's README asks for this in words, as it has no phrase to look for.
  const [russian] = await uploadSet([{ path: join(folder, "own/scan-russian.pdf") }]);
  if (russian.completeness === "partial" && /Cyrillic.*LARDER_OCR_LANGUAGES/.test(russian.skipped)) return result;
  return {
    ...result,
    ok: false,
    misses: [...result.misses, "own/scan-russian.pdf: it does not name the missing language"],
  };
}
