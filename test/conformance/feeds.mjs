import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { parseFeed } from "../../dist/shared/formats/feeds/parse-feed.js";

const spaced = (text) => (text ?? "").replace(/\s+/g, " ").trim();
const instant = (date) => (date ? new Date(date).toISOString() : null);

/** The first way in which the document is not as the case expects. */
function difference({ kind, entries }, expected) {
  const differs = (what, found, wanted) =>
    found === wanted ? undefined : `${what} is ${JSON.stringify(found)}, expected ${JSON.stringify(wanted)}`;
  return (
    differs("the kind", kind, expected.kind) ??
    differs("the number of entries", entries.length, expected.entries.length) ??
    expected.entries
      .flatMap(({ url, title, published }, index) => [
        differs(`URL ${index + 1}`, entries[index].url, url),
        title !== undefined && differs(`title ${index + 1}`, spaced(entries[index].title), spaced(title)),
        published !== undefined && differs(`date ${index + 1}`, entries[index].publishedAt, instant(published)),
      ])
      .find(Boolean)
  );
}

export default async function feeds(folder) {
  const cases = JSON.parse(await readFile(join(folder, "cases.json"), "utf8"));
  const misses = [];
  for (const each of cases) {
    try {
      const bytes = await readFile(join(folder, each.file));
      const miss = difference(parseFeed(bytes, { base: each.base_url, contentType: each.content_type }), each);
      if (miss) misses.push(`${each.file}: ${miss}`);
    } catch (error) {
      misses.push(`${each.file}: ${error.message}`);
    }
  }
  const summary = `${cases.length - misses.length} of ${cases.length} cases`;
  return { ok: cases.length > 0 && misses.length === 0, summary, misses };
}
