import { decodeText } from "../../base/text/decode.ts";
import { extractHtml } from "../html/extract-html.ts";
import type { Findings, Input } from "../input.ts";
import { decoded } from "./decoded.ts";

export async function readWebPage(input: Input): Promise<Findings> {
  const first = extractHtml(await decoded(input, "html"), { url: input.url, ...input.selectors });
  if (!input.laterPages?.length) return first;
  const later = input.laterPages.map(({ bytes, declaredType: contentType, url }) =>
    extractHtml(decodeText(bytes, { contentType, kind: "html" }).text, { url, ...input.selectors }),
  );
  const pages = [first, ...later];
  const onLater = later.flatMap(({ skipped }, at) => skipped.map((reason) => `Page ${at + 2}: ${reason}`));
  return {
    ...first,
    text: joined(pages.map(({ text }) => text)),
    markdown: joined(pages.map(({ text, markdown }) => markdown ?? text)),
    metadata: { ...first.metadata, page_urls: [input.url, ...input.laterPages.map(({ url }) => url)] },
    skipped: [...first.skipped, ...onLater],
  };
}

/** Each page of an article repeats its title, standfirst and closing note. Those are kept where they first stand. */
function joined(texts: string[]): string {
  const seen = new Set<string>();
  return texts
    .flatMap((text) => {
      const blocks = text.split("\n\n");
      const isNew = (block: string): boolean => !seen.has(block);
      const own = blocks.slice(Math.max(0, blocks.findIndex(isNew)), blocks.findLastIndex(isNew) + 1);
      for (const block of own) seen.add(block);
      return own;
    })
    .join("\n\n");
}
