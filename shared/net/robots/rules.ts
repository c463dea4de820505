import robotsParser from "robots-parser";
import { GiveUp } from "../../base/errors/step-errors.ts";
import { withinTimeLimit } from "../../base/errors/time-limit.ts";
import type { RobotsText } from "../../platform/db/json/hosts.ts";
import { escapeOctets, unescapeUnreserved } from "./clean.ts";

/** What one robots.txt asks of one crawler (RFC 9309). */
export interface RobotsRules {
  /** `path` is the path and query of a request, as sent. */
  allows(path: string): boolean;
  crawlDelayMs: number;
  sitemaps: string[];
}

// The package's types declare a default export, but it is CommonJS and exports the function itself.
const parse = robotsParser as unknown as typeof robotsParser.default;

/** The parser wants whole URLs, and the caller has already chosen the file by origin. */
const ORIGIN = "http://origin.invalid";
/** Paths and patterns go to the parser as queries, where its URL parser leaves dot segments and a bare `?` alone. */
const AS_QUERY = "/?";
const MAX_CRAWL_DELAY_MS = 600_000;
/** Matching can cost the length of the rules times that of the path. Above this, it runs under a time limit. */
const CHEAP_MATCH = 20_000_000;
const MATCH_TIMEOUT_MS = 1000;

/** The name that robots.txt knows a User-Agent by: `FooBot` for `FooBot/2` and `Mozilla/5.0 (compatible; FooBot/2)`. */
export function productToken(userAgent: string): string {
  const token = /compatible;\s*([a-z_-]+)/i.exec(userAgent)?.[1] ?? /^[a-z_-]+/i.exec(userAgent)?.[0];
  return token && token !== "Mozilla" ? token : "Larder";
}

export function readRobots({ lines }: RobotsText, token: string): RobotsRules {
  const only = (keys: RegExp): string[] => lines.filter((line) => keys.test(line));
  // To the parser any other record ends a group's list of agents, and a last group with no rule does not exist.
  const ruleLines = [...only(/^(user-agent|allow|disallow):/), "disallow:"];
  const text = ruleLines
    .map((line) => line.replace(/(?<=^(?:dis)?allow:)(?=.)/, AS_QUERY).replaceAll("'", "%27"))
    .join("\n");
  const rules = parse(ORIGIN, text);
  const rest = parse(ORIGIN, [...only(/^(?!sitemap:)/), "disallow:", ...only(/^sitemap:/)].join("\n"));

  function allows(path: string): boolean {
    const sent = escapeOctets(path);
    // A pattern can name a literal * or $ only by its escape.
    const spellings = new Set([sent, unescapeUnreserved(sent), sent.replaceAll("*", "%2A").replaceAll("$", "%24")]);
    const matched = [...spellings].flatMap(
      (each) => ruleLines[rules.getMatchingLineNumber(ORIGIN + AS_QUERY + each, token) - 1] ?? [],
    );
    const longest = (key: string): number =>
      Math.max(0, ...matched.flatMap((line) => (line.startsWith(key) ? line.length - key.length : [])));
    return longest("allow:") >= longest("disallow:");
  }

  return {
    allows(path) {
      if (path === "/robots.txt") return true;
      return text.length * path.length < CHEAP_MATCH
        ? allows(path)
        : withinTimeLimit(MATCH_TIMEOUT_MS, () => allows(path), tooSlow);
    },
    crawlDelayMs: Math.min(Math.max(Math.ceil((rest.getCrawlDelay(token) ?? 0) * 1000), 0), MAX_CRAWL_DELAY_MS),
    sitemaps: rest.getSitemaps(),
  };
}

function tooSlow(): GiveUp {
  const message =
    "The site's robots.txt takes too long to match against this URL. With the owner's permission, add a robots exception.";
  return new GiveUp("ROBOTS_DISALLOWED", message);
}
