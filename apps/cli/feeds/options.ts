import type { Command } from "commander";
import { parseOcrLanguages } from "../../../shared/base/config/sections/parsing.ts";
import { integer } from "../../../shared/base/config/setting.ts";
import { parsedBy, repeated } from "../arguments.ts";
import type { SelectorOptions } from "../selector-options.ts";
import { selectorsIn, withSelectorOptions } from "../selector-options.ts";

/** The options of the `feed` commands, as commander names them. */
export interface FeedFlags extends Record<string, unknown>, SelectorOptions {
  json?: boolean;
  wait?: boolean;
  base?: string;
  reset?: string[];
}

/** What decides which entries are taken. */
export function withReadingOptions(command: Command): Command {
  return command
    .option("--include <pattern>", "take only URLs that match; may be repeated", repeated)
    .option("--exclude <pattern>", "leave out URLs that match; may be repeated", repeated)
    .option("--include-title <words>", "take only entries with this in their title; may be repeated", repeated)
    .option("--exclude-title <words>", "leave out entries with this in their title", repeated)
    .option("--include-author <name>", "take only entries by this author", repeated)
    .option("--exclude-author <name>", "leave out entries by this author", repeated)
    .option("--include-category <name>", "take only entries in this category", repeated)
    .option("--exclude-category <name>", "leave out entries in this category", repeated)
    .option("--allowed-host <host>", "take only URLs on this host; may be repeated", repeated)
    .option("--oldest <date>", "leave out entries published before it, such as 2024-03-05")
    .option("--listing", "take the page's own links, even if it names a feed")
    .option("--selector <css>", "the entries of a listing")
    .option("--next-selector <css>", "the link to its next page")
    .option("--json", "print JSON");
}

export function withFeedOptions(command: Command): Command {
  return withSelectorOptions(withReadingOptions(command))
    .option("--every <schedule>", 'an interval such as 30m, a cron expression, or "manual"')
    .option("--timezone <zone>", "of a cron expression, such as Europe/Berlin")
    .option("--max-pages <n>", "pages of a listing or feed to read", parsedBy(integer(1)))
    .option("--depth <n>", "how many links to follow from a listing", parsedBy(integer(1)))
    .option("--max-new-items <n>", "the most that one poll adds", parsedBy(integer(1)))
    .option("--tag <tag>", "a tag for its items; may be repeated", repeated)
    .option("--license <text>", "the licence of its content")
    .option("--oversize <mode>", "what to keep of an oversize file: partial or none")
    .option("--ocr-languages <codes>", "what OCR reads in its items, such as deu,eng", parsedBy(parseOcrLanguages))
    .option("--render", "also fetch its items with a browser")
    .option("--assets <mode>", "what to keep with its pages: none, content or all")
    .option("--refetch-every <interval>", "fetch its items again this often")
    .option("--interpret", "interpret its items, as by default")
    .option("--no-interpret", "only keep their bytes");
}

/** Under the API's names. What was not given is undefined. */
export function settingsOf(flags: FeedFlags): Record<string, unknown> {
  const { every, timezone, include, exclude, oldest, listing, selector, oversize, render, interpret } = flags;
  return {
    ...{ every, timezone, include, exclude, oldest, listing, selector, oversize, render, interpret },
    assets: flags.assets,
    include_title: flags.includeTitle,
    exclude_title: flags.excludeTitle,
    include_author: flags.includeAuthor,
    exclude_author: flags.excludeAuthor,
    include_category: flags.includeCategory,
    exclude_category: flags.excludeCategory,
    allowed_hosts: flags.allowedHost,
    depth: flags.depth,
    next_selector: flags.nextSelector,
    ...selectorsIn(flags),
    max_pages: flags.maxPages,
    max_new_items: flags.maxNewItems,
    tags: flags.tag,
    content_license: flags.license,
    ocr_languages: flags.ocrLanguages,
    refetch_every: flags.refetchEvery,
  };
}
