// robots-parser expects a tidy file. Real ones have byte-order marks, UTF-16, missing colons and other spellings of keys.
import type { RobotsText } from "../../platform/db/json/hosts.ts";

export const MAX_ROBOTS_BYTES = 500 * 1024;

/** The records that Larder reads, one a line, in ASCII. */
export function cleanRobots(bytes: Buffer): RobotsText {
  const lines: string[] = [];
  for (const [key, value] of records(bytes)) {
    if (key === "useragent") {
      lines.push(`user-agent:${/^\*(\s|$)/.test(value) ? "*" : /^[a-z_-]+/i.exec(value)?.[0] || "?"}`);
    } else if (key === "crawldelay") lines.push(`crawl-delay:${Number.parseFloat(value)}`);
    else if (key === "sitemap" || key === "allow") lines.push(`${key}:${escapeOctets(value)}`);
    // A Disallow covers every spelling of its path. An Allow opens only what it spells.
    else if (key === "disallow") lines.push(`${key}:${unescapeUnreserved(escapeOctets(value))}`);
  }
  return { lines };
}

/** Keys without case or hyphens; values as one character per byte. */
function* records(bytes: Buffer): Generator<[string, string]> {
  const lines = asOctets(bytes.subarray(0, MAX_ROBOTS_BYTES))
    .replace(/^\xef(\xbb\xbf?)?/, "")
    .split(/\r\n?|\n/);
  // Half a rule would match more than its author meant.
  if (bytes.length > MAX_ROBOTS_BYTES) lines.pop();
  for (const line of lines) {
    const [, key, value = ""] = /^[ \t]*(user[ _-]?agent|[a-z-]+)(?:[ \t]*:|[ \t])[ \t]*([^#]*)/i.exec(line) ?? [];
    // Not `trim`, which takes the byte A0 at the end of a UTF-8 character for a space.
    let end = value.length;
    while (end > 0 && value.charCodeAt(end - 1) <= 0x20) end -= 1;
    if (key) yield [key.toLowerCase().replace(/[ _-]/g, ""), value.slice(0, end)];
  }
}

/** Windows editors save UTF-16 under the name "Unicode". */
function asOctets(bytes: Buffer): string {
  const mark = bytes.toString("hex", 0, 2);
  const encoding = mark === "fffe" ? "utf-16le" : mark === "feff" ? "utf-16be" : undefined;
  return (encoding ? Buffer.from(new TextDecoder(encoding).decode(bytes)) : bytes).toString("latin1");
}

/** Escapes what a URL cannot carry as it is, and writes all escapes in upper case. */
export function escapeOctets(text: string): string {
  return text.replace(/%[\da-f]{2}|[^!-~]|["<>`{}[\]\\^|]/gi, (found) =>
    (found.length > 1 ? found : `%${found.charCodeAt(0).toString(16).padStart(2, "0")}`).toUpperCase(),
  );
}

export function unescapeUnreserved(text: string): string {
  return text.replace(/%([\dA-F]{2})/g, (escaped, hex) => {
    const character = String.fromCharCode(Number.parseInt(hex, 16));
    return /[\w.~'-]/.test(character) ? character : escaped;
  });
}
