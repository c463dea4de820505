import { decodeHTMLStrict } from "entities";
import { parseDate } from "../dates/parse-date.ts";
import { addEntry, emptyDocument, entryUrl, type FeedDocument, markupTitle, plainTitle } from "./document.ts";
import type { EntryContent } from "./entry-content.ts";
import { asFeedEntry, distinctNames, enclosuresOf, plainAsHtml } from "./entry-content.ts";
import { child, readXml, type XmlElement } from "./xml.ts";

const PUBLISHED = ["pubdate", "published", "issued", "dc:date", "dc:issued", "dc:created", "created"];
const UPDATED = ["updated", "modified", "dc:modified"];

export const CUT_SHORT = "The document ends in the middle of an entry, which was left out.";

/** RSS 0.9x to 2.0 and Atom are read alike, as real feeds borrow each other's elements. */
export function parseSyndication(text: string, kind: "rss" | "rdf" | "atom", base: string | null): FeedDocument {
  const document = emptyDocument(kind);
  const { root, cutShort } = readXml(text, base, ["item", "entry"], (entry) => {
    addEntry(document, pageUrl(entry), asFeedEntry(describeXmlEntry(entry, kind === "atom"), entry.outer));
  });
  const channel = child(root, "channel") ?? root;
  // In Atom, the feed's author is that of each entry that names none.
  const author = kind === "atom" ? authorOf(channel) : null;
  for (const entry of [...document.entries, ...document.unlinked]) entry.author ??= author;
  document.title = titleOf(channel, kind === "atom");
  document.next = linkTo(links(channel, "next")) ?? linkTo(links(channel, "prev-archive"));
  if (cutShort) document.warnings.push(CUT_SHORT);
  return document;
}

export function describeXmlEntry(entry: XmlElement, isAtom: boolean): EntryContent {
  const updatedAt = firstDate(entry, UPDATED);
  const media = child(entry, "media:group") ?? entry;
  const longest = (elements: XmlElement[]): string =>
    elements.map((each) => htmlOf(each, isAtom)).reduce((best, each) => (each.length > best.length ? each : best), "");
  const whole = longest(named(entry, "encoded", "content", "full-text", "body"));
  const summary = longest([...named(entry, "description", "summary"), ...named(media, "media:description")]);
  const files = [...named(entry, "enclosure"), ...links(entry, "enclosure"), ...named(media, "media:content")];
  return {
    title: titleOf(entry, isAtom),
    publishedAt: firstDate(entry, PUBLISHED) ?? updatedAt,
    updatedAt,
    guid: (child(entry, "guid") ?? child(entry, "id"))?.text.trim(),
    author: authorOf(entry),
    categories: distinctNames(
      named(entry, "category", "subject").map(
        ({ attributes, text }) => attributes.label ?? attributes.term ?? attributes.text ?? text,
      ),
    ),
    enclosures: enclosuresOf(
      files.map(({ attributes: { url, href, type, length, filesize }, base }) => ({
        url: url ?? href,
        base,
        type,
        size: length ?? filesize,
      })),
    ),
    html: whole || summary,
    isSummary: !whole,
  };
}

/** By name without its prefix, which an entry that was cut out of its feed no longer declares. Media RSS keeps its own. */
function named(element: XmlElement, ...names: string[]): XmlElement[] {
  return element.children.filter(({ name }) => names.includes(name.replace(/^(?!media:)[^:]*:/, "")));
}

const CDATA = /<!\[CDATA\[([\s\S]*?)(?:\]\]>|$)/;

/** HTML comes escaped, in CDATA or as elements. Atom's plain text is none of these, unless the feed mislabels it. */
function htmlOf({ inner, children, attributes }: XmlElement, isAtom: boolean): string {
  const parts = inner.split(CDATA);
  if (children.length > 0)
    return parts
      .join("")
      .replace(/<(\/?)[\w-]+:/g, "<$1")
      .trim();
  const text = parts
    .map((part, at) => (at % 2 === 1 ? part : decodeHTMLStrict(part)))
    .join("")
    .trim();
  const saysHtml = attributes.type ? /html/i.test(attributes.type) : !isAtom;
  const isHtml = saysHtml ? /[<&]/.test(text) : !attributes.type && /<\/(?:p|a|div)>/.test(text);
  return isHtml ? text : plainAsHtml(text);
}

/** RSS asks for "address (Name)". */
function authorOf(element: XmlElement): string | null {
  const creators = named(element, "creator");
  const names = (creators.length > 0 ? creators : named(element, "author")).map((each) => {
    const text = plainTitle((named(each, "name")[0] ?? each).text) ?? "";
    return /^\S+@\S+ ?\((.+)\)$/.exec(text)?.[1] ?? text;
  });
  return distinctNames(names).join(", ") || null;
}

/** The entry's own page; failing that, the file that it carries. Never its comments, its source or its edit link. */
function pageUrl(entry: XmlElement): string | null {
  const alternates = links(entry, "alternate");
  const guid = child(entry, "guid");
  const isPermalink = guid?.attributes.ispermalink?.trim().toLowerCase();
  const content = child(entry, "content");
  return (
    textUrl(child(entry, "feedburner:origlink")) ??
    textUrl(entry.children.find((each) => each.name === "link" && each.text.trim() !== "")) ??
    linkTo(alternates.filter((each) => /html|^$/i.test(each.attributes.type ?? ""))) ??
    linkTo(alternates) ??
    // A GUID is a permalink unless it says otherwise, but "12345" is not meant as a relative one.
    (isPermalink === "false" ? null : entryUrl(guid?.text, guid?.text.trim().startsWith("/") ? guid.base : null)) ??
    entryUrl(entry.attributes["rdf:about"], null) ??
    entryUrl(content?.attributes.src, content?.base ?? null) ??
    entryUrl(child(entry, "id")?.text, null) ??
    fileUrl(child(entry, "enclosure")) ??
    linkTo(links(entry, "enclosure")) ??
    fileUrl(child(child(entry, "media:group") ?? entry, "media:content"))
  );
}

function links(element: XmlElement, relation: string): XmlElement[] {
  return element.children.filter(({ name, attributes }) => {
    const rel = attributes.rel?.trim().toLowerCase().replace("http://www.iana.org/assignments/relation/", "");
    return name === "link" && (rel || "alternate") === relation;
  });
}

function linkTo(candidates: XmlElement[]): string | null {
  return candidates.map((each) => entryUrl(each.attributes.href, each.base)).find((url) => url !== null) ?? null;
}

function textUrl(element: XmlElement | undefined): string | null {
  // Generators that wrap a link in CDATA often escape it as well.
  return element ? entryUrl(element.text.replaceAll("&amp;", "&"), element.base) : null;
}

function fileUrl(element: XmlElement | undefined): string | null {
  return element ? entryUrl(element.attributes.url, element.base) : null;
}

function titleOf(element: XmlElement, isAtom: boolean): string | null {
  const title = child(element, "title") ?? child(element, "dc:title") ?? child(element, "media:title");
  const mayHoldHtml = !isAtom || /^(?:text\/)?html$/i.test(title?.attributes.type ?? "");
  return mayHoldHtml ? markupTitle(title?.text) : plainTitle(title?.text);
}

function firstDate(entry: XmlElement, names: string[]): string | null {
  return names.map((name) => parseDate(child(entry, name)?.text)).find((date) => date !== null) ?? null;
}
