import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { codeOf } from "../../../shared/base/errors/larder-error.ts";
import { readUrlList } from "../../../shared/formats/lists/read-list.ts";
import { UsageError } from "../arguments.ts";
import type { Inputs, UrlKind } from "./inputs.ts";

/** Adds a list's URLs: as pages, unless `kind` or the list itself, as OPML does, says that they are feeds. */
export async function addList(file: string, inputs: Inputs, kind?: UrlKind): Promise<void> {
  const bytes = await (file === "-" ? buffer(process.stdin) : readFile(file)).catch((error: unknown) => {
    if (!["ENOENT", "EISDIR"].includes(codeOf(error) ?? "")) throw error;
    throw new UsageError(`There is no file ${JSON.stringify(file)} to read a list from.`);
  });
  const { entries, problems } = readUrlList(bytes, file);
  const name = file === "-" ? "standard input" : file;
  for (const { url, is_feed, title, tags, saved_at } of entries) {
    if (is_feed || kind === "feed") inputs.feeds.push(url);
    // Exporters repeat the URL where a bookmark has no title.
    else inputs.pages.push({ url, title: URL.parse(title ?? "")?.href === url ? null : title, tags, saved_at });
  }
  for (const { line, message } of problems) inputs.problems.push({ input: `${name}, line ${line}`, message });
  if (entries.length + problems.length === 0) inputs.problems.push({ input: name, message: "The list holds no URLs." });
}
