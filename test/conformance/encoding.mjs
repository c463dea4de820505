import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { decodeText } from "../../dist/shared/text/decode.js";

export default async function encoding(folder) {
  const cases = JSON.parse(await readFile(join(folder, "cases.json"), "utf8"));
  const misses = cases.flatMap(({ id, html_base64, encoding: expected }) => {
    const { encoding: found } = decodeText(Buffer.from(html_base64, "base64"), { kind: "html" });
    return found === expected ? [] : [`${id}: read as ${found}, expected ${expected}`];
  });
  const summary = `${cases.length - misses.length} of ${cases.length} cases`;
  return { ok: cases.length > 0 && misses.length === 0, summary, misses };
}
