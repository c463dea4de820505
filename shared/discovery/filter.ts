import { GiveUp } from "../base/errors/step-errors.ts";
import { withinTimeLimit } from "../base/errors/time-limit.ts";
import { matchesHost, matchesWildcards, parseHostPattern } from "../base/urls/host-patterns.ts";
import type { FeedEntry } from "../formats/feeds/document.ts";
import type { FeedSettings } from "../platform/db/json/feed-settings.ts";

export type EntryFilter = Pick<
  FeedSettings,
  "allowed_hosts" | "oldest" | `${"include" | "exclude"}${"" | "_title" | "_author" | "_category"}`
>;

type Entry = FeedEntry<string | null>;
type TextTest = (text: string) => boolean;

const REGEX_SYNTAX = /[\\^$|([]|\.[*+]/;
const TIME_LIMIT_MS = 2000;
const ENTRIES_PER_TIME_LIMIT = 1000;

/** Text to find anywhere in a URL, with `*` for anything; or a regular expression, if it has the syntax of one. */
export function compilePattern(pattern: string): TextTest {
  if (REGEX_SYNTAX.test(pattern) && !pattern.startsWith("*")) {
    const expression = new RegExp(pattern);
    return (url) => expression.test(url);
  }
  const parts = `*${pattern}*`.split("*");
  return (url) => matchesWildcards(parts, url);
}

/** Words in any case, with `*` for anything; or a regular expression between slashes. Titles are full of brackets. */
export function compileWords(pattern: string, match: "part" | "whole" = "part"): TextTest {
  const written = /^\/(.+)\/i?$/.exec(pattern)?.[1];
  if (written) {
    const expression = new RegExp(written, "i");
    return (text) => expression.test(text);
  }
  const parts = (match === "part" ? `*${pattern}*` : pattern).normalize().toLowerCase().split("*");
  return (text) => matchesWildcards(parts, text.toLowerCase());
}

/** One test for each of URL, title, author and category that the filter has patterns for. */
function testsOf(filter: EntryFilter): ((entry: Entry) => boolean)[] {
  const kinds: [
    suffix: "" | "_title" | "_author" | "_category",
    (pattern: string) => TextTest,
    (entry: Entry) => string[],
  ][] = [
    ["", compilePattern, ({ url }) => (url === null ? [] : url.includes("%") ? [url, readable(url)] : [url])],
    ["_title", compileWords, ({ title }) => (title ? [title] : [])],
    ["_author", compileWords, ({ author }) => (author ? [author] : [])],
    ["_category", (pattern) => compileWords(pattern, "whole"), ({ categories = [] }) => categories],
  ];
  return kinds.flatMap(([suffix, compile, textsOf]) => {
    const include = (filter[`include${suffix}`] ?? []).map((pattern) => compile(pattern));
    const exclude = (filter[`exclude${suffix}`] ?? []).map((pattern) => compile(pattern));
    if (include.length + exclude.length === 0) return [];
    return (entry: Entry) => {
      const texts = textsOf(entry);
      const matches = (test: TextTest): boolean => texts.some((text) => test(text));
      return (include.length === 0 || include.some(matches)) && !exclude.some(matches);
    };
  });
}

/** The entries that a feed's settings let through. One with no date is never too old. */
export function filterEntries<Each extends Entry>(entries: Each[], filter: EntryFilter): Each[] {
  const tests = testsOf(filter);
  const hosts = (filter.allowed_hosts ?? []).map(parseHostPattern);
  const oldest = filter.oldest ? Date.parse(filter.oldest) : Number.NEGATIVE_INFINITY;
  const candidates = entries.filter(
    ({ url, publishedAt }) =>
      (publishedAt === null || Date.parse(publishedAt) >= oldest) &&
      (hosts.length === 0 || url === null || matchesHost(hosts, new URL(url))),
  );
  if (tests.length === 0) return candidates;

  const passes = (entry: Entry): boolean => tests.every((test) => test(entry));
  const kept: Each[] = [];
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
