import { parseDate } from "../dates/parse-date.ts";
import { addEntry, emptyDocument, entryUrl, type FeedDocument, markupTitle, plainTitle } from "./document.ts";
import { child, readXml, type XmlElement } from "./xml.ts";

const PUBLISHED = ["pubdate", "published", "issued", "dc:date", "dc:issued", "dc:created", "created"];
const UPDATED = ["updated", "modified", "dc:modified"];

export const CUT_SHORT = "The document ends in the middle of an entry, which was left out.";

/** RSS 0.9x to 2.0 and Atom are read alike, as real feeds borrow each other's elements. */
export function parseSyndication(text: string, kind: "rss" | "rdf" | "atom", base: string | null): FeedDocument {
  const document = emptyDocument(kind);
  const { root, cutShort } = readXml(text, base, ["item", "entry"], (entry) => {
    const updatedAt = firstDate(entry, UPDATED);
    addEntry(document, pageUrl(entry), {
      title: titleOf(entry, kind),
      publishedAt: firstDate(entry, PUBLISHED) ?? updatedAt,
      updatedAt,
      guid: (child(entry, "guid") ?? child(entry, "id"))?.text.trim(),
    });
  });
  const channel = child(root, "channel") ?? root;
  document.title = titleOf(channel, kind);
  document.next = linkTo(links(channel, "next"));
  if (cutShort) document.warnings.push(CUT_SHORT);
  return document;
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

function titleOf(element: XmlElement, kind: string): string | null {
  const title = child(element, "title") ?? child(element, "dc:title") ?? child(element, "media:title");
  const mayHoldHtml = kind !== "atom" || /^(?:text\/)?html$/i.test(title?.attributes.type ?? "");
  return mayHoldHtml ? markupTitle(title?.text) : plainTitle(title?.text);
}

function firstDate(entry: XmlElement, names: string[]): string | null {
  return names.map((name) => parseDate(child(entry, name)?.text)).find((date) => date !== null) ?? null;
}
