const UNSPACED = /[\u0e00-\u0e7f\u2e80-\u30ff\u3400-\u9fff\ufe10-\ufe4f\uff00-\uffef]/;
/** After these a hyphen is nearly always the word's own. */
const COMPOUND_START = /^(?:self|well|non|half|cross|high|low|long|short)$/i;

/** Joins the printed lines of one paragraph. A hyphen at a line's end stays only if `context` has the word with it. */
export function joinWrapped(lines: string[], context: string): string {
  const parts = lines.map((line, index) => {
    const next = lines[index + 1];
    if (next === undefined) return line;
    if (!/\S[-\u2010\xad]$/.test(line.slice(-2))) {
      return UNSPACED.test(line.slice(-1)) && UNSPACED.test(next.charAt(0)) ? line : `${line} `;
    }
    const head = /[\p{L}-]*\p{L}(?=.$)/u.exec(line.slice(-40))?.[0];
    const tail = /^\p{Ll}+/u.exec(next)?.[0];
    const isOwn =
      !head || !tail || head.includes("-") || COMPOUND_START.test(head) || context.includes(`${head}-${tail}`);
    return isOwn ? line : line.slice(0, -1);
  });
  return parts.join("");
}
