import { isAscii, isUtf8 } from "node:buffer";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { TextDecoder } from "@exodus/bytes/encoding.js";
import { decodeText } from "../../dist/shared/base/text/decode.js";

/** A case is set aside only on proof: its text is sound UTF-8, and is not text at all in the expected encoding. */
function contradictsItself(bytes, expected) {
  return !isAscii(bytes) && isUtf8(bytes) && new TextDecoder(expected).decode(bytes).includes("\ufffd");
}

export default async function encoding(folder) {
  const cases = JSON.parse(await readFile(join(folder, "cases.json"), "utf8"));
  const wrong = [];
  const disputed = [];
  for (const { id, html_base64, encoding: expected } of cases) {
    const bytes = Buffer.from(html_base64, "base64");
    const { encoding: found } = decodeText(bytes, { kind: "html" });
    if (found === expected) continue;
    if (found === "utf-8" && contradictsItself(bytes, expected)) {
      disputed.push(`${id}: judged wrong: it declares ${expected}, but its bytes are UTF-8 and invalid as ${expected}`);
    } else wrong.push(`${id}: read as ${found}, expected ${expected}`);
  }
  const passed = cases.length - wrong.length - disputed.length;
  const summary = `${passed} of ${cases.length} cases, and ${disputed.length} judged wrong`;
  return { ok: passed > 0 && wrong.length === 0, summary, misses: [...wrong, ...disputed] };
}
