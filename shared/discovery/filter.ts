import { GiveUp } from "../base/errors/step-errors.ts";
import { withinTimeLimit } from "../base/errors/time-limit.ts";
import { matchesHost, matchesWildcards, parseHostPattern } from "../base/urls/host-patterns.ts";
import type { FeedEntry } from "../formats/feeds/document.ts";

export interface EntryFilter {
  include?: string[] | null | undefined;
  exclude?: string[] | null | undefined;
  allowed_hosts?: string[] | null | undefined;
  oldest?: string | null | undefined;
}

type UrlTest = (url: string) => boolean;

const REGEX_SYNTAX = /[\\^$|([]|\.[*+]/;
const TIME_LIMIT_MS = 2000;
const ENTRIES_PER_TIME_LIMIT = 1000;

/** Text to find anywhere in a URL, with `*` for anything; or a regular expression, if it has the syntax of one. */
export function compilePattern(pattern: string): UrlTest {
  if (REGEX_SYNTAX.test(pattern) && !pattern.startsWith("*")) {
    const expression = new RegExp(pattern);
    return (url) => expression.test(url);
  }
  const parts = `*${pattern}*`.split("*");
  return (url) => matchesWildcards(parts, url);
}

/** The entries that a feed's settings let through. One with no date is never too old. */
export function filterEntries(entries: FeedEntry[], filter: EntryFilter): FeedEntry[] {
  const include = (filter.include ?? []).map(compilePattern);
  const exclude = (filter.exclude ?? []).map(compilePattern);
  const hosts = (filter.allowed_hosts ?? []).map(parseHostPattern);
  const oldest = filter.oldest ? Date.parse(filter.oldest) : Number.NEGATIVE_INFINITY;
  const candidates = entries.filter(
    ({ url, publishedAt }) =>
      (publishedAt === null || Date.parse(publishedAt) >= oldest) &&
      (hosts.length === 0 || matchesHost(hosts, new URL(url))),
  );
  if (include.length + exclude.length === 0) return candidates;

  const passes = ({ url }: FeedEntry): boolean => {
    const matches = (test: UrlTest): boolean => test(url) || (url.includes("%") && test(readable(url)));
    return (include.length === 0 || include.some(matches)) && !exclude.some(matches);
  };
  const kept: FeedEntry[] = [];
  for (let at = 0; at < candidates.length; at += ENTRIES_PER_TIME_LIMIT) {
    const some = candidates.slice(at, at + ENTRIES_PER_TIME_LIMIT);
    kept.push(...withinTimeLimit(TIME_LIMIT_MS, () => some.filter(passes), tooSlow));
  }
  return kept;
}

/** So that the pattern "/café/" finds "/caf%C3%A9/". */
function readable(url: string): string {
  try {
    return decodeURI(url);
  } catch {
    return url;
  }
}

function tooSlow(): GiveUp {
  const limit = `${TIME_LIMIT_MS / 1000} s for ${ENTRIES_PER_TIME_LIMIT} URLs`;
  return new GiveUp("LIMIT_EXCEEDED", `The feed's patterns took over ${limit}. Remove nested repeats such as (a+)+.`);
}
