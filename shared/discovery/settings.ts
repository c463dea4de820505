import { z } from "zod";
import { messageOf } from "../base/errors/larder-error.ts";
import { parseHostPattern } from "../base/urls/host-patterns.ts";
import { MAX_LINK_DEPTH, MAX_PAGES } from "../formats/feeds/limits.ts";
import type { FeedSettings } from "../platform/db/json/feed-settings.ts";
import { configRequest, ocrLanguages, selectorFields } from "../platform/db/json/run-config.ts";
import { ASSET_MODES } from "../platform/db/vocabulary.ts";
import { compilePattern, compileWords } from "./filter.ts";
import { checkEvery, parseInterval } from "./schedule.ts";

function checked(check: (text: string) => unknown, max = 1000): z.ZodString {
  return z
    .string()
    .trim()
    .min(1)
    .max(max)
    .superRefine((text, context) => {
      try {
        check(text);
      } catch (error) {
        context.addIssue({ code: "custom", message: messageOf(error) });
      }
    });
}

/** One text is taken for a list of one. */
function listOf(each: z.ZodString): z.ZodType<string[]> {
  return z.preprocess((value) => (typeof value === "string" ? [value] : value), z.array(each).max(200));
}

/** A number is seconds. */
function period(check: (text: string) => unknown): z.ZodType<string> {
  return z.preprocess((value) => (/^\d+$/.test(String(value)) ? `${value}s` : value), checked(check, 200));
}

const words = listOf(checked(compileWords));

const fields = {
  every: period(checkEvery).describe('An interval such as "30m", a cron expression, or "manual".'),
  timezone: checked((timeZone) => new Intl.DateTimeFormat("en", { timeZone })).describe(
    "Of a cron schedule; UTC unless given.",
  ),
  include: listOf(checked(compilePattern)).describe("Only URLs that match one of these patterns are added."),
  exclude: listOf(checked(compilePattern)).describe("URLs that match one of these are never added."),
  include_title: words.describe(
    "Only entries with one of these in their title are added. /…/ is a regular expression.",
  ),
  exclude_title: words,
  include_author: words,
  exclude_author: words,
  include_category: words.describe("Only entries that have one of these as a whole category are added."),
  exclude_category: words,
  allowed_hosts: listOf(checked(parseHostPattern)).describe("Only URLs on these hosts are added; * is a wildcard."),
  oldest: z.union([z.iso.date(), z.iso.datetime({ offset: true })], "expected a date such as 2024-03-05"),
  max_new_items: z.int().min(1).max(10_000_000).describe("For each poll. The rest come with the next one."),
  listing: z.boolean().describe("Take the page's own links, even if it names a feed."),
  selector: z.string().trim().min(1).max(1000).describe("CSS for the entries of a listing."),
  next_selector: z.string().trim().min(1).max(1000).describe("CSS for the link to its next page."),
  ...selectorFields,
  max_pages: z.int().min(1).max(MAX_PAGES),
  depth: z.int().min(1).max(MAX_LINK_DEPTH).describe("How many links to follow from a listing. 1 takes its own links."),
  refetch_changed: z.boolean().describe("Fetch an item again when the feed gives it a later date. On unless false."),
  tags: listOf(z.string().trim().min(1).max(100)),
  content_license: z.string().max(500),
  oversize: z.enum(["partial", "none"]),
  ocr_languages: ocrLanguages,
  render: z.boolean(),
  assets: z.enum(ASSET_MODES).describe("Which of its pages' assets to keep, in place of LARDER_ASSETS."),
  refetch_every: period(parseInterval),
  interpret: z.boolean(),
  interpretation_config: configRequest,
} satisfies { [Name in keyof FeedSettings]-?: z.ZodType<FeedSettings[Name]> };

type Fields = typeof fields;

/** What can be set on a feed. Null, or leaving it out, gives the default. */
export const feedSettings = z.object(
  Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, field.nullish()])) as {
    [Name in keyof Fields]: z.ZodOptional<z.ZodNullable<Fields[Name]>>;
  },
);

/** Throws for what the schema cannot check without loading a parser. */
export async function checkSelectors(settings: FeedSettings): Promise<void> {
  const { selector, next_selector, content_selector, drop_selectors } = settings;
  for (const each of [selector, next_selector, content_selector, ...(drop_selectors ?? [])])
    if (each) (await import("../formats/feeds/listing.ts")).checkSelector(each);
}

export function wantsListing(settings: FeedSettings): boolean {
  return Boolean(settings.listing || settings.selector || settings.next_selector || (settings.depth ?? 1) > 1);
}
