import { spellOutNotation } from "../html/notation.ts";
import { parseTree } from "../html/parse-tree.ts";
import { render } from "../html/render.ts";
import { dropNonText } from "../html/unseen.ts";
import type { Findings, Input } from "../input.ts";
import type { EntryContent } from "./entry-content.ts";
import { describeJsonItem } from "./json-feed.ts";
import { describeXmlEntry } from "./syndication.ts";
import { readXml } from "./xml.ts";

/** Reads one entry that was cut out of a feed, for an item that shows it in place of its page. */
export async function readFeedEntry(input: Input): Promise<Findings> {
  const written = (await input.bytes()).toString();
  const base = input.url ?? null;
  const entry = written.startsWith("{") ? describeJsonItem(JSON.parse(written), base) : describeXml(written, base);
  const { title, author, publishedAt, categories, enclosures, html, isSummary } = entry;
  const tree = parseTree(html, true);
  dropNonText(tree);
  spellOutNotation(tree);
  const body = render(tree, tree.root, base);
  return {
    title,
    author,
    published_at: publishedAt,
    ...(body.text ? body : { text: title ?? "" }),
    metadata: { text_from: "feed entry", categories, enclosures },
    skipped: isSummary && base !== null ? ["The feed's entry may hold only a summary of its page."] : [],
  };
}

function describeXml(written: string, base: string | null): EntryContent {
  // The feed's own element declared the entry's prefix, if it has one.
  const name = /^<([^\s/>]+)/.exec(written)?.[1]?.toLowerCase() ?? "";
  const found: EntryContent[] = [];
  readXml(written, base, [name], (entry) => found.push(describeXmlEntry(entry, /entry$/.test(name))));
  if (!found[0]) throw new Error("it is not a feed's entry");
  return found[0];
}
