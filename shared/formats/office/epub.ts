import { htmlToText } from "../html/extract-html.ts";
import { encrypted, type Findings, type Input } from "../input.ts";
import { isoDate, openingHeading, realAuthor, realTitle } from "../prose/properties.ts";
import { findAll, findFirst, textOf } from "../xml-tree.ts";
import { openContainer, resolvePart } from "./container.ts";
import { renderMarkup } from "./markup.ts";
import { unreadPictures } from "./unread.ts";

/** The chapters in the order of the book's spine. */
export async function readEpub(input: Input): Promise<Findings> {
  const container = await openContainer(input);
  const root = findFirst(await container.xml("META-INF/container.xml"), "rootfile")?.attributes["full-path"] ?? "";
  const book = await container.xml(root);
  const files = new Map(findAll(book, "item").map(({ attributes }) => [attributes.id, attributes]));
  const spine = findAll(book, "itemref").map(({ attributes }) => files.get(attributes.idref));
  const texts = spine
    .filter((file) => file !== undefined)
    .filter((file) => !/^image\/(?!svg)/.test(file["media-type"] ?? ""));
  const parts = texts.map((file) => resolvePart(root, file.href ?? ""));

  // Books without DRM list their obfuscated fonts here too.
  const locked = findAll(await container.optionalXml("META-INF/encryption.xml"), "CipherReference");
  if (locked.some(({ attributes }) => parts.includes(resolvePart("", attributes.URI ?? "")))) throw encrypted();

  const chapters: { text: string; markdown: string }[] = [];
  for (const part of parts.filter(container.has)) chapters.push(renderMarkup(await container.text(part)));
  const text = chapters.flatMap((chapter) => chapter.text || []).join("\n\n");
  const missing = parts.filter((part) => !container.has(part));
  const values = (name: string): string[] => findAll(findFirst(book, "metadata"), name).map(textOf);
  return {
    title: realTitle(values("title")[0]) ?? openingHeading(text),
    author: realAuthor(values("creator").join(", ")),
    published_at: isoDate(values("date")[0]),
    language: values("language")[0],
    summary: htmlToText(values("description")[0] ?? "").text.split("\n", 1)[0],
    text,
    markdown: chapters.flatMap((chapter) => chapter.markdown || []).join("\n\n"),
    metadata: { publisher: values("publisher")[0], identifier: values("identifier")[0] },
    skipped: [
      missing.length > 0 ? `The book lacks these chapters: ${missing.slice(0, 20).join(", ")}.` : [],
      texts.length < spine.length ? `Chapters that are pictures, or have no file: ${spine.length - texts.length}.` : [],
      unreadPictures(text, container.sizes(/\.(?:jpe?g|png|gif|webp)$/)),
    ].flat(),
  };
}
