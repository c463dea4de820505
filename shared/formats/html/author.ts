import type { BylinePlaces } from "./byline.ts";
import { BYLINE_LABEL, givenNameFirst, looksLikePerson, nameIn } from "./names.ts";
import { Role } from "./roles.ts";
import { type Declared, isThing, stringOf, subjectsOf, typesOf } from "./structured-data.ts";
import { keyOf } from "./title.ts";
import { labelOf, type Node, nodesUnder, setOf, TEXT, type Tree } from "./tree.ts";

/** A paper has one of these for each author, often with the family name first. */
const CITATION_META = ["citation_author", "bepress_citation_author", "eprints.creators_name"];
const AUTHOR_META = [
  ...setOf("author article:author dc.creator dcterms.creator dc.contributor parsely-author sailthru.author byl"),
];
const AUTHOR_MARK = /author(?!iz|it)|byline|username|(?<![a-z])(?:autor(?!i[sz])|auteur)|writer/i;
const AUTHOR_PAGE = /\/(?:authors?|autor(?:en|es|in)?|auteurs?|autore)\/./;
const SOURCE_LABEL = /^\(?(?:source|quelle|fuente|źródło|fonte|источник|来源)\s?[:：]\s?/i;
/** Between two full names. */
const AND = /(?<=\p{L} \S+) (?:und|et|&) (?=\p{Lu}\S* \p{Lu})/gu;
const LONGEST_BYLINE = 160;
const MAX_NAME_WORDS = 5;

type Sites = ReadonlySet<string>;

function joined(names: (string | null)[]): string | null {
  return [...new Set(names.filter((name) => name !== null))].join(", ") || null;
}

/** Every author or list of authors that the page declares, the most trusted first. */
function declaredAuthors(declared: Declared, sites: Sites): string[] {
  const byId = new Map(declared.things.filter((thing) => thing.name).map((thing) => [thing["@id"], thing]));
  const nameOf = (author: unknown): string | null =>
    stringOf(isThing(author) ? (author.name ?? (author["@id"] ? byId.get(author["@id"])?.name : null)) : author);
  const values = (key: string): string[] => declared.allMeta.get(key) ?? [];
  const lists = [
    ...CITATION_META.map((key) => values(key).flatMap((value) => value.split(/; ?/).map(givenNameFirst))),
    ...subjectsOf(declared).map((subject) => [subject.author].flat().map(nameOf)),
    ...AUTHOR_META.map((key) => (key.startsWith("dc") ? values(key).map(givenNameFirst) : values(key))),
  ];
  return lists.flatMap((list) => {
    // A site that signs with its address is not the person "Frankfurt, Germany".
    const names = list.map((name) => (sites.has(keyOf(name?.split(", ")[0] ?? "")) ? name : nameIn(name, sites)));
    return joined(names.filter((name) => !sites.has(keyOf(name ?? "")))) ?? joined(names) ?? [];
  });
}

function isAuthorLink(node: Node): boolean {
  return node.tag === "a" && (node.attribute("rel") === "author" || AUTHOR_PAGE.test(node.attribute("href") ?? ""));
}

function isAuthorMark(node: Node): boolean {
  return node.tag === "byline" || ["itemprop", "class"].some((name) => AUTHOR_MARK.test(node.attribute(name) ?? ""));
}

function shortNameIn(text: string, sites: Sites): string | null {
  const name = nameIn(text, sites);
  const people = name?.split(/, | \p{Ll}{1,3} /u) ?? [];
  return people.every((each) => each.split(" ").length <= MAX_NAME_WORDS) ? name : null;
}

/** The innermost marks hold the names alone, without a job title or a date. */
function nameInMark(tree: Tree, mark: Node, sites: Sites): string | null {
  const read = (node: Node): string | null => shortNameIn(labelOf(tree, node), sites);
  const inner = nodesUnder(tree, mark);
  const linked = joined(inner.filter(isAuthorLink).map(read));
  if (linked) return linked;
  const marks = inner.filter((node) => isAuthorMark(node) || node.tag === "a" || node.attribute("itemprop") === "name");
  const leaves = marks.filter((node, i) => !node.contains(marks[i + 1] ?? mark)).map(read);
  const lines = inner.filter(({ tag }) => tag === TEXT).map(read);
  const whole = read(mark)?.replace(AND, ", ") ?? null;
  const isList = whole !== null && /,|&| \p{Ll}{1,3} /u.test(whole) && looksLikePerson(whole);
  return (
    [...leaves, ...(isList ? [whole] : []), ...lines, whole].find((name) => name && looksLikePerson(name)) ??
    leaves.find(Boolean) ??
    whole
  );
}

/** A line such as "Von Ada Reed", whose label may stand in an element of its own. */
function nameAfterLabel(tree: Tree, run: Node, sites: Sites): string | null {
  if (run.text.length > 4 * LONGEST_BYLINE) return null;
  const start = run.text.trim();
  const [label] = BYLINE_LABEL.exec(start) ?? [];
  if (!label || (run.parent?.ownChars ?? 0) > LONGEST_BYLINE || (run.parent?.role ?? 0) & Role.caption) return null;
  const following = tree.nodes.slice(run.index + 1, run.index + 8).find(({ tag, text }) => tag === TEXT && text.trim());
  const name = shortNameIn((label === start ? (following?.text ?? "") : start).replace(/\s+/g, " ").trim(), sites);
  // "Von" and "Por" also start sentences, so a single word needs a plainer label.
  const isPlain = label.trim().includes(" ") || /[:：]/.test(label);
  return name && (looksLikePerson(name) || (isPlain && name.split(" ").length <= 2)) ? name.replace(AND, ", ") : null;
}

function shownAuthor(tree: Tree, near: Node[], sites: Sites): string | null {
  for (const node of near) {
    if (node.end - node.index > 60) continue;
    let name: string | null = null;
    if (node.tag === TEXT) name = nameAfterLabel(tree, node, sites);
    else if (isAuthorMark(node) || isAuthorLink(node)) name = nameInMark(tree, node, sites);
    if (name) return name;
  }
  return null;
}

/** WordPress's plug-ins label the author for previews of a link. */
function sharedAuthor({ meta }: Declared, sites: Sites): string | null {
  return BYLINE_LABEL.test(meta.get("twitter:label1") ?? "") ? nameIn(meta.get("twitter:data1"), sites) : null;
}

/** A blog may name its writer as its publisher too, but then as a person. */
function publishersOf(declared: Declared): string[] {
  const publishers = subjectsOf(declared)
    .map(({ publisher }) => publisher)
    .filter(isThing);
  const names = publishers.filter((each) => !typesOf(each).includes("Person")).map(({ name }) => stringOf(name));
  return [...names, declared.meta.get("publisher")].flatMap((name) => keyOf(name ?? "") || []);
}

/** The agency that a news item ends by naming. */
function namedSource(tree: Tree, foot: Node[], sites: Sites): string | null {
  const lines = foot.filter((node) => node.tag === "p" && node.end - node.index < 8 && !(node.role & Role.caption));
  const line = lines.map((node) => labelOf(tree, node)).find((text) => text.length < 50 && SOURCE_LABEL.test(text));
  return line ? shortNameIn(line.replace(SOURCE_LABEL, ""), sites) : null;
}

/**
 * Who wrote the page: as it declares, else as it shows. Many sites declare themselves the author of every page, so
 * that counts only if the page shows no one. A listing has no `places`, since its names belong to other pages.
 */
export function findAuthor(
  tree: Tree,
  declared: Declared,
  places: BylinePlaces | null,
  siteNames: Sites,
): string | null {
  const sites = new Set([...siteNames, ...publishersOf(declared)]);
  const names = declaredAuthors(declared, sites);
  const isSite = (name: string): boolean => name.split(/, | \(/).some((part) => sites.has(keyOf(part)));
  const own = names.find((name) => !isSite(name));
  if (!places || (own && looksLikePerson(own))) return own ?? names[0] ?? null;
  const shown = shownAuthor(tree, places.head, sites) ?? shownAuthor(tree, places.foot, sites);
  if (shown && looksLikePerson(shown) && !isSite(shown)) return shown;
  return own ?? namedSource(tree, places.foot, sites) ?? names[0] ?? shown ?? sharedAuthor(declared, sites);
}
