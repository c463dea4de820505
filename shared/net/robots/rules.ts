import { matchesWildcards } from "../../base/urls/host-patterns.ts";
import type { RobotsRules } from "../../platform/db/json/hosts.ts";

export const MAX_ROBOTS_BYTES = 500 * 1024;
const MAX_CRAWL_DELAY_MS = 600_000;
export const NO_RULES: RobotsRules = { rules: [], crawlDelayMs: 0, sitemaps: [] };

interface Group {
  agents: Set<string>;
  rules: RobotsRules["rules"];
  hasRules: boolean;
}

/** The name that robots.txt knows a User-Agent by: `FooBot` for `FooBot/2` and `Mozilla/5.0 (compatible; FooBot/2)`. */
export function productToken(userAgent: string): string {
  const token = /compatible;\s*([a-z_-]+)/i.exec(userAgent)?.[1] ?? /^[a-z_-]+/i.exec(userAgent)?.[0];
  return token && token !== "Mozilla" ? token : "Larder";
}

export function parseRobots(bytes: Buffer, token: string): RobotsRules {
  const name = token.toLowerCase();
  const groups: Group[] = [];
  const sitemaps: string[] = [];
  const delays = new Map<string, number>();
  for (const [key, value] of records(bytes)) {
    let group = groups.at(-1);
    if (key === "sitemap") {
      sitemaps.push(escapeOctets(value));
    } else if (key === "useragent") {
      if (!group || group.hasRules) {
        group = { agents: new Set(), rules: [], hasRules: false };
        groups.push(group);
      }
      group.agents.add(/^\*(\s|$)/.test(value) ? "*" : (/^[a-z_-]*/i.exec(value)?.[0] ?? "").toLowerCase());
    } else if (group && key === "crawldelay") {
      // It does not end the group's list of agents, but it speaks only to those named so far.
      const delayMs = Math.ceil(Number.parseFloat(value) * 1000);
      for (const agent of [name, "*"]) if (group.agents.has(agent) && delayMs > 0) delays.set(agent, delayMs);
    } else if (group && (key === "allow" || key === "disallow")) {
      group.hasRules = true;
      // A Disallow covers every spelling of its path. An Allow opens only what it spells.
      const pattern = key === "allow" ? escapeOctets(value) : unescapeUnreserved(escapeOctets(value));
      if (pattern) group.rules.push({ allow: key === "allow", pattern });
    }
  }

  const own = groups.filter((group) => group.agents.has(name));
  const chosen = own.length > 0 ? own : groups.filter((group) => group.agents.has("*"));
  return {
    rules: chosen
      .flatMap((group) => group.rules)
      .sort((a, b) => b.pattern.length - a.pattern.length || Number(b.allow) - Number(a.allow)),
    crawlDelayMs: Math.min(delays.get(own.length > 0 ? name : "*") ?? 0, MAX_CRAWL_DELAY_MS),
    sitemaps,
  };
}

/** `path` is the path and query of a request, as sent. */
export function isAllowed({ rules }: RobotsRules, path: string): boolean {
  if (rules.length === 0 || path === "/robots.txt") return true;
  const sent = escapeOctets(path);
  // A pattern can name a literal * or $ only by its escape.
  const spellings = [...new Set([sent, unescapeUnreserved(sent), sent.replaceAll("*", "%2A").replaceAll("$", "%24")])];
  const decisive = rules.find(({ pattern }) => {
    const parts = (pattern.endsWith("$") ? pattern.slice(0, -1) : `${pattern}*`).split("*");
    return spellings.some((spelling) => matchesWildcards(parts, spelling));
  });
  return decisive?.allow ?? true;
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
function escapeOctets(text: string): string {
  return text.replace(/%[\da-f]{2}|[^!-~]|["<>`{}]/gi, (found) =>
    (found.length > 1 ? found : `%${found.charCodeAt(0).toString(16).padStart(2, "0")}`).toUpperCase(),
  );
}

function unescapeUnreserved(text: string): string {
  return text.replace(/%([\dA-F]{2})/g, (escaped, hex) => {
    const character = String.fromCharCode(Number.parseInt(hex, 16));
    return /[\w.~'-]/.test(character) ? character : escaped;
  });
}
