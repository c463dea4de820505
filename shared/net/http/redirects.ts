import { isUtf8 } from "node:buffer";
import { Parser } from "htmlparser2";
import { GiveUp } from "../../base/errors/step-errors.ts";

export const REDIRECT_STATUSES: ReadonlySet<number> = new Set([301, 302, 303, 307, 308]);

/** A page is only a signpost if it is this small, says this little, and moves on this soon. */
export const MAX_SIGNPOST_BYTES = 16 * 1024;
const MAX_SIGNPOST_CHARACTERS = 400;
const MAX_SIGNPOST_SECONDS = 10;

/** Header values arrive as one character per byte. Raw UTF-8 and spaces are escaped, as browsers do. */
export function resolveLocation(location: string, base: URL): URL {
  const escaped = location.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
  if (URL.canParse(escaped, base.href)) return new URL(escaped, base);
  throw new GiveUp("BAD_REDIRECT", `${base.host} redirects to ${JSON.stringify(location)}, which is not a URL.`);
}

/** Where a page that is nothing but a refresh leads. A page with content of its own, or that reloads itself, stays. */
export function refreshTarget(page: Buffer, refreshHeader: string | undefined, base: URL): URL | undefined {
  const html = page.toString(isUtf8(page) ? "utf8" : "latin1");
  if (!refreshHeader && !/refresh/i.test(html)) return undefined;
  const { refresh, withoutScripts, characters } = scan(html);
  const [, seconds, quoted, bare] =
    /^\s*([\d.]+)\s*[;,\s]\s*(?:url\s*=\s*)?(?:["']([^"']+)|(\S.*))/is.exec(refreshHeader ?? refresh ?? "") ?? [];
  const location = quoted ?? bare;
  if (!location || Number(seconds) > MAX_SIGNPOST_SECONDS || characters > MAX_SIGNPOST_CHARACTERS) return undefined;
  if (!URL.canParse(location, base.href)) return undefined;

  const target = new URL(location, base);
  if (!/^https?:$/.test(target.protocol) || target.href.split("#")[0] === base.href.split("#")[0]) return undefined;
  // Inside <noscript>, link shorteners lead to another site, while applications lead to their "enable scripts" page.
  return withoutScripts && target.origin === base.origin ? undefined : target;
}

function scan(html: string): { refresh?: string; withoutScripts?: boolean; characters: number } {
  const found: ReturnType<typeof scan> = { characters: 0 };
  const open: string[] = [];
  new Parser({
    onopentag(name, attributes) {
      open.push(name);
      if (name !== "meta" || attributes["http-equiv"]?.toLowerCase() !== "refresh" || found.refresh) return;
      found.refresh = attributes.content;
      found.withoutScripts = open.includes("noscript");
    },
    onclosetag: () => open.pop(),
    ontext(text) {
      if (!/^(script|style|title)$/.test(open.at(-1) ?? "")) found.characters += text.trim().length;
    },
  }).end(html);
  return found;
}
