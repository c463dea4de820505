import { findDate } from "../dates/parse-date.ts";
import type { BylinePlaces } from "./byline.ts";
import { type Declared, stringOf, subjectsOf } from "./structured-data.ts";
import { labelOf, type Node, setOf, TEXT, type Tree } from "./tree.ts";

const PUBLISHED_META = [
  ...setOf(`article:published_time datepublished og:published_time article:published citation_publication_date
    citation_date citation_online_date parsely-pub-date pubdate publishdate publish-date publish_date dc.date.issued
    dcterms.issued dcterms.created`),
];
/** Sites put the day of the last change in these as often as that of publication. */
const VAGUE_META = ["dc.date", "dcterms.date", "sailthru.date", "date"];
const OTHER_PUBLISHED_META = /publi(?:sh|cation).?(?:ed|ing)?.?(?:date|time|at|on)|pub.?date|published$|created|issued/;
const REVISED_META = /modified|updated?|lastmod|revised/;
const REVISED = /updat|modifi|edited|reviewed|aktualis|ge?änder|änderung|mis à jour|a[ct]+ualiz|aggiorn|обновл|更新/i;
const IN_SCRIPT =
  /["'](?:date_?published|(?:first_?)?publi(?:sh|cation)\w{0,10}|pub_?date)\\?["']\s?:\s?\\?["']([^"'\\]{8,40})/i;
const IN_URL = /[/_-]((?:19|20)\d\d)([/-]?)(\d\d)\2(\d\d)(?:[/_.-]|$)/;
const NEAREST = 80;
const DAY_MS = 86_400_000;
const LONGEST_DATELINE = 100;

type Read = (text: string | null | undefined) => string | null;

function firstOf(texts: (string | null | undefined)[], read: Read): string | null {
  for (const text of texts) {
    const date = text ? read(text) : null;
    if (date) return date;
  }
  return null;
}

function metaLike({ meta }: Declared, pattern: RegExp): string[] {
  return [...meta].filter(([key]) => pattern.test(key)).map(([, value]) => value);
}

function dateOf(tree: Tree, node: Node, read: Read): string | null {
  if (node.tag === TEXT) return node.text.trim().length <= LONGEST_DATELINE ? read(node.text) : null;
  const isMarked = node.tag === "time" || node.tag === "abbr" || node.attribute("itemprop")?.includes("datePublished");
  if (isMarked) {
    return firstOf(
      [...["datetime", "content", "title"].map((name) => node.attribute(name)), labelOf(tree, node)],
      read,
    );
  }
  // Day, month and year may each have an element of their own.
  const isNamed = node.end - node.index < 16 && /dat(?:e|um)/i.test(node.attribute("class") ?? "");
  const holdsTime =
    isNamed && tree.nodes.slice(node.index, node.end).some(({ tag }) => tag === "time" || tag === "abbr");
  return isNamed && !holdsTime ? read(labelOf(tree, node)) : null;
}

function isRevision(tree: Tree, node: Node): boolean {
  const { parent } = node;
  const names = [node, parent].map((each) => `${each?.attribute("itemprop")} ${each?.attribute("class")}`).join(" ");
  if (/published/i.test(names)) return false;
  const before = [2, 1].map((back) => tree.nodes[node.index - back]?.text.trim().slice(-30)).join("");
  const label = labelOf(tree, node);
  return REVISED.test(`${names} ${/\d/.test(before) ? "" : before} ${label.split(/\d/, 1)[0]}`);
}

/** A date inside a paragraph is one that the text speaks of, unless it is a dateline at the very start. */
function isInProse({ tag, parent, index }: Node): boolean {
  const block = parent?.isBlock ? parent : parent?.parent;
  return tag === TEXT && !!block && block.ownProse > 2 * LONGEST_DATELINE && index > block.index + 2;
}

function shownDates(tree: Tree, near: Node[], read: Read): { published?: string; revised?: string } {
  let revised: string | undefined;
  let readUntil = -1;
  let readFrom = -1;
  for (const node of near) {
    if ((node.index > readFrom && node.index < readUntil) || isInProse(node)) continue;
    const date = dateOf(tree, node, read);
    if (!date) continue;
    if (!isRevision(tree, node)) return { published: date, revised };
    revised ??= date;
    if (node.tag === "time") [readFrom, readUntil] = [node.index, node.end];
  }
  return { revised };
}

function inScripts({ nodes }: Tree): (string | undefined)[] {
  return nodes.filter(({ tag }) => tag === "script").map(({ text }) => IN_SCRIPT.exec(text.slice(0, 50_000))?.[1]);
}

export interface Published {
  date: string | null;
  /** The page declares it or shows it by its headline. The date in a wall's footer or address is not firm. */
  isFirm: boolean;
}

/**
 * When the page was published: as it declares, else as it shows, else as its address or its scripts say. The day of
 * its last change is the last resort. A listing has no `places`, since the dates on it belong to other pages.
 */
export function findPublished(
  tree: Tree,
  declared: Declared,
  places: BylinePlaces | null,
  page: { url: string | null; language: string | null },
): Published {
  const read: Read = (text) => findDate(text, page.language);
  const subjects = subjectsOf(declared);
  const inJsonLd = subjects.map((subject) => stringOf(subject.datePublished ?? subject.dateCreated));
  const others = declared.things.map((thing) => stringOf(thing.datePublished ?? thing.uploadDate));
  const certain = firstOf([...inJsonLd, ...PUBLISHED_META.map((key) => declared.meta.get(key))], read);
  if (certain) return { date: certain, isFirm: true };
  const vague = firstOf(
    [...metaLike(declared, OTHER_PUBLISHED_META), ...VAGUE_META.map((key) => declared.meta.get(key))],
    read,
  );
  const [, year, , month, day] = IN_URL.exec(page.url ?? "") ?? [];
  const inUrl = read(year && `${year}-${month}-${day}`);
  if (!places) return { date: vague ?? inUrl, isFirm: vague !== null };
  // What is marked as a time beats a date in the words of a subtitle.
  const marked = places.head.slice(0, NEAREST).filter(({ tag }) => tag === "time");
  const head = shownDates(tree, [...marked, ...places.head], read);
  // A vague date that is later than the one shown is that of a change.
  const isChange = head.published && vague && Date.parse(vague) - Date.parse(head.published) > DAY_MS;
  const found = (isChange ? null : vague) ?? head.published;
  if (found) return { date: found, isFirm: true };
  const foot = shownDates(tree, places.foot, read);
  const revisions = [...subjects.map((subject) => stringOf(subject.dateModified)), ...metaLike(declared, REVISED_META)];
  const unshown = firstOf([...others, ...inScripts(tree)], read);
  const date = inUrl ?? head.revised ?? unshown ?? foot.published ?? foot.revised ?? firstOf(revisions, read);
  return { date, isFirm: false };
}
