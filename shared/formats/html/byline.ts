import { readDate } from "./dates.ts";
import { Role } from "./roles.ts";
import { type Declared, isThing, stringOf, type Thing, typesOf } from "./structured-data.ts";
import { labelOf, type Node, TEXT, type Tree } from "./tree.ts";

const AUTHOR_META = [
  "author",
  "article:author",
  "citation_author",
  "dc.creator",
  "dcterms.creator",
  "parsely-author",
  "sailthru.author",
  "byl",
];
const DATE_META = [
  "article:published_time",
  "datepublished",
  "og:published_time",
  "article:published",
  "citation_publication_date",
  "citation_date",
  "parsely-pub-date",
  "pubdate",
  "publishdate",
  "publish-date",
  "publish_date",
  "dc.date.issued",
  "dcterms.issued",
  "dc.date",
  "dcterms.date",
  "dcterms.created",
  "sailthru.date",
  "date",
];
const BY = /^(?:(?:written|posted|published|story|words|article|reported) by|by|authors?:|von|par|por)[:\s]+/i;
const AFTER_NAME =
  /\s(?:[|•·–—/-]\s|on\s|updated|published|posted|last updated|\d)|,? (?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*\.? \d/i;
const NOT_A_NAME =
  /^(?:https?:|www\.|@|\d+$|(?:by|authors?|admin|administrator|unknown|none|null|home|about.*|view .*|share.*|\w+(?:\.\w+){3,})$)/i;
const REVISED = /updated|modified|edited|reviewed/i;
/** How many nodes before and after the headline may hold its byline. */
const BEFORE = 40;
const AFTER = 400;

function nameIn(text: string | null | undefined): string | null {
  const name = text
    ?.slice(0, 300)
    .replace(BY, "")
    .split(AFTER_NAME, 1)[0]
    ?.replace(/[\s,|:•·-]+$/, "");
  return name && name.length > 1 && name.length < 120 && !NOT_A_NAME.test(name) ? name : null;
}

/** The JSON-LD objects that describe the page, the article first. A review's author is not the page's. */
function subjectsOf({ things }: Declared): Thing[] {
  const isA = (pattern: RegExp) => (thing: Thing) => typesOf(thing).some((type) => pattern.test(type));
  return [...things.filter(isA(/Article|Posting|Question|Recipe|Report/)), ...things.filter(isA(/Page$|^Review$/))];
}

function declaredAuthor(declared: Declared): string | null {
  const byId = new Map(declared.things.filter((thing) => thing.name).map((thing) => [thing["@id"], thing]));
  for (const subject of subjectsOf(declared)) {
    const names = [subject.author].flat().map((author) => {
      if (!isThing(author)) return nameIn(stringOf(author));
      return nameIn(stringOf(author.name ?? (author["@id"] ? byId.get(author["@id"])?.name : null)));
    });
    const known = [...new Set(names.filter((name) => name !== null))];
    if (known.length > 0) return known.join(", ");
  }
  return AUTHOR_META.map((key) => nameIn(declared.meta.get(key))).find(Boolean) ?? null;
}

/** The nodes about the headline, nearest first, leaving out comments and the site's own furniture. */
function surroundings({ nodes }: Tree, anchor: Node): Node[] {
  const near: Node[] = [];
  const end = Math.min(nodes.length, anchor.index + AFTER);
  for (let node = nodes[Math.max(0, anchor.index - BEFORE)]; node && node.index < end; ) {
    const isForeign: boolean =
      (node.tag === "svg" || node.tag === "nav" || (node.role & Role.comments) > 0) && !node.contains(anchor);
    if (!isForeign) near.push(node);
    node = nodes[isForeign ? node.end : node.index + 1];
  }
  return [
    ...near.filter((node) => node.index >= anchor.index),
    ...near.filter((node) => node.index < anchor.index).reverse(),
  ];
}

function isAuthorMark(node: Node): boolean {
  return ["rel", "itemprop", "class"].some((name) =>
    /author(?!iz|it)|byline|username/i.test(node.attribute(name) ?? ""),
  );
}

function shownAuthor(tree: Tree, near: Node[]): string | null {
  for (const node of near) {
    if (node.tag === TEXT || node.end - node.index > 60) continue;
    const isMarked = isAuthorMark(node) || (node.tag === "a" && /\/authors?\//.test(node.attribute("href") ?? ""));
    if (!isMarked && node.end - node.index > 12) continue;
    const label = labelOf(tree, node);
    if (!isMarked && !(label.length < 100 && /^(?:(?:Written|Posted) by|By|by):? \p{Lu}\S+ \p{Lu}/u.test(label)))
      continue;
    // The innermost mark holds the name alone, without the job title or the date.
    const inner = tree.nodes
      .slice(node.index + 1, node.end)
      .filter((each) => isAuthorMark(each) || each.tag === "a" || each.attribute("itemprop") === "name");
    const leaf = inner.find(
      (each, i) =>
        !each.contains(inner[i + 1] ?? node) && nameIn(labelOf(tree, each)) && !readDate(labelOf(tree, each)),
    );
    const name = nameIn(leaf ? labelOf(tree, leaf) : label);
    if (name && name.split(" ").length <= 8) return name;
  }
  return null;
}

function shownDate(tree: Tree, near: Node[]): string | null {
  let revised: string | null = null;
  for (const node of near) {
    const isMarked = node.tag === "time" || node.attribute("itemprop") === "datePublished";
    if (!isMarked && (node.tag !== TEXT || node.text.trim().length > 70 || !/\d{4}/.test(node.text))) continue;
    const date = readDate(node.attribute("datetime") ?? node.attribute("content")) ?? readDate(labelOf(tree, node));
    if (!date) continue;
    if (!REVISED.test(labelOf(tree, node.parent ?? node).slice(0, 25))) return date;
    revised ??= date;
  }
  return revised;
}

function declaredDate(declared: Declared): string | null {
  const inJsonLd = subjectsOf(declared).map((subject) => stringOf(subject.datePublished ?? subject.dateCreated));
  return [...inJsonLd, ...DATE_META.map((key) => declared.meta.get(key))].map(readDate).find(Boolean) ?? null;
}

/**
 * Who wrote the page and when: as it declares them, else as it shows them near `anchor`. A listing has no anchor,
 * since the names and dates on it belong to other pages.
 */
export function findByline(
  tree: Tree,
  declared: Declared,
  anchor: Node | null,
  url: string | null,
): { author: string | null; date: string | null } {
  const near = anchor ? surroundings(tree, anchor) : [];
  return {
    author: declaredAuthor(declared) ?? shownAuthor(tree, near),
    date: declaredDate(declared) ?? shownDate(tree, near) ?? readDate(/\/(\d{4}\/\d\d\/\d\d)\//.exec(url ?? "")?.[1]),
  };
}
