import { addressOf, type Resolve } from "./resolve.ts";

const STRING = String.raw`"(?:[^"\\\n]|\\[^])*"|'(?:[^'\\\n]|\\[^])*'`;
/** Comments, strings and escapes are matched so that nothing inside them is taken for a reference. */
const TOKENS = new RegExp(
  [
    String.raw`/\*[^]*?(?:\*/|$)`,
    String.raw`\burl\(\s*(?<url>${STRING}|(?:[^\s"'()\\]|\\[^])*)\s*\)`,
    `(?<string>${STRING})`,
    String.raw`\\[^]|@(?:import|font-face|namespace)|image-set\(|[();}]`,
  ].join("|"),
  "gi",
);
const OLDER_FONT = /\.(?:eot|svg|ttf|otf|woff)(?:$|[?#])/i;
const LONGEST_FONT_FACE = 5000;

function unquoted(token: string): string {
  return (/^["']/.test(token) ? token.slice(1, -1) : token).replace(
    /\\(?:([\da-f]{1,6})\s?|\n|([^\n]))/gi,
    (_, hex?: string, char = "") => (hex ? String.fromCodePoint(Math.min(Number.parseInt(hex, 16), 0x10ffff)) : char),
  );
}

/** Points each reference of a style sheet or `style` attribute at what `resolve` gives, or else at nothing. */
export function rewriteCss(css: string, base: string | null, resolve: Resolve): string {
  let rule = "";
  let hasWoff2 = false;
  // In `image-set()`, a bare string is a picture. This counts the brackets that are open there.
  let setDepth = 0;

  function rewritten(token: string, written: string): string {
    const href = unquoted(written);
    const role = rule === "@import" ? "style" : rule === "@font-face" ? "font" : "image";
    // Every current browser takes WOFF2, so the other formats of the same face would never be loaded.
    const isSpare = role === "font" && hasWoff2 && OLDER_FONT.test(href);
    const address = isSpare ? undefined : addressOf(href, base, role, resolve);
    if (address === href) return token;
    return `url("${address?.replaceAll("\\", "%5C") ?? (role === "style" ? "data:text/css," : "data:,")}")`;
  }

  return css.replace(TOKENS, (token: string, url: string | undefined, string: string | undefined, at: number) => {
    if (url !== undefined) return rule === "@namespace" ? token : rewritten(token, url);
    if (string !== undefined) return rule === "@import" || setDepth === 1 ? rewritten(token, string) : token;
    if (token.startsWith("@")) {
      rule = token.toLowerCase();
      hasWoff2 = rule === "@font-face" && /^[^}]*woff2/i.test(css.slice(at, at + LONGEST_FONT_FACE));
    } else if (token === "}" || token === ";") {
      if (token === "}" || rule !== "@font-face") rule = "";
      setDepth = 0;
    } else if (token === ")") setDepth = Math.max(0, setDepth - 1);
    else if (token === "(" ? setDepth > 0 : /^image-set/i.test(token)) setDepth++;
    return token;
  });
}
