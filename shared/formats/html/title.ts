import { Role } from "./roles.ts";
import { type Declared, stringOf } from "./structured-data.ts";
import { childrenOf, headingLevel, labelOf, type Node, type Tree, walk } from "./tree.ts";

const SEPARATOR = /\s+(?:[|\-–—·•»«›/~]|::?|>>?)\s+|\s*[|｜]\s*/;
const PLACEHOLDER =
  /^(?:untitled(?: document| page)?|document|home(?: ?page)?|index|new page \d*|microsoft word - .*)$/i;
const DECLARED_SCORE = 0.6;
const MAX_HEADINGS = 60;
const MAX_TITLE = 500;

export interface Title {
  text: string | null;
  /** The heading that shows the title, if one does. */
  heading: Node | null;
}

/** Letters and digits only, so that quotes, dashes and case do not matter to a comparison. */
export function keyOf(text: string): string {
  return text.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "");
}

/** The keys of the names that the site goes by. */
export function siteNames({ meta, things }: Declared, url: string | null): Set<string> {
  const labels = (url ? (URL.parse(url)?.hostname ?? "") : "").replace(/^www\./, "").split(".");
  const sites = things.filter((thing) => thing["@type"] === "WebSite" || thing["@type"] === "Organization");
  const names = [meta.get("og:site_name"), meta.get("application-name"), ...sites.map((site) => stringOf(site.name))];
  return new Set([...names, labels.join(""), ...labels.slice(0, -1)].map((name) => keyOf(name ?? "")).filter(Boolean));
}

/** Cuts the site's name from either end. With no name known, a short last part after a bar or dash is taken for it. */
function withoutSite(title: string, sites: Set<string>): string {
  const parts = title.split(SEPARATOR).filter(Boolean);
  const [first, last] = [parts[0], parts.at(-1)];
  if (parts.length < 2 || !first || !last) return title;
  const isSite = (part: string): boolean => sites.has(keyOf(part)) || sites.has(keyOf(part).replace(/^the/, ""));
  if (isSite(first) && !isSite(last))
    return title.slice(title.indexOf(parts[1] ?? "", title.indexOf(first) + first.length));
  const kept = parts.at(-2) ?? "";
  const head = title.slice(0, title.lastIndexOf(kept, title.lastIndexOf(last) - kept.length) + kept.length);
  const looksLikeSite = last.split(" ").length <= 4 && (title.includes("|") || last.length < head.length);
  return isSite(last) || looksLikeSite ? head : title;
}

function declaredTitles({ meta, things, title }: Declared): string[] {
  const headline = stringOf(things.find((thing) => thing.headline)?.headline);
  return [meta.get("og:title"), headline, meta.get("twitter:title"), title, meta.get("dc.title")]
    .map((each) => each?.slice(0, MAX_TITLE) ?? "")
    .filter((each) => each && !PLACEHOLDER.test(each));
}

/** The share of a declared title that a heading repeats, from 0 to 1. */
function likeness(heading: string, titles: string[]): number {
  const key = keyOf(heading);
  const words = new Set(heading.toLowerCase().split(/[^\p{L}\p{N}]+/u));
  const shares = titles.map((title) => {
    const titleKey = keyOf(title);
    if (titleKey.includes(key)) return key.length / titleKey.length;
    const titleWords = title.toLowerCase().split(/[^\p{L}\p{N}]+/u);
    return (0.9 * titleWords.filter((word) => words.has(word)).length) / Math.max(words.size, titleWords.length);
  });
  return Math.max(0, ...shares);
}

function leadsHome({ nodes }: Tree, heading: Node): boolean {
  const link = [heading.parent, ...nodes.slice(heading.index, Math.min(heading.end, heading.index + 4))].find(
    (node) => node?.tag === "a",
  );
  return /^(?:https?:\/\/[^/]+\/?|\/)$/.test(link?.attribute("href") ?? "");
}

/** A heading that is a link or stands in the site's header may be its logo. */
function mayBeLogo({ nodes }: Tree, heading: Node): boolean {
  if (nodes.slice(heading.index, Math.min(heading.end, heading.index + 4)).some(({ tag }) => tag === "a")) return true;
  let outer: Node | null = heading;
  for (let level = 0; outer && outer.tag !== "article" && level < 4; level++, outer = outer.parent) {
    if (outer.tag === "a" || outer.role & (Role.chrome | Role.hidden | Role.doubtful)) return true;
  }
  return false;
}

/** An `<h1>` beats the declared title outright, unless it may be a logo; any other heading must resemble it. */
function standing(tree: Tree, heading: Node, text: string): number {
  if (heading.tag !== "h1") return 0.01;
  if (leadsHome(tree, heading)) return 0;
  return text.split(" ").length <= 4 && mayBeLogo(tree, heading) ? 0.45 : DECLARED_SCORE + 0.01;
}

/** A title that is shown in an ordinary element, made to look like a heading. */
function styledHeading({ nodes }: Tree, titles: string[]): Node | null {
  const lengthy = titles.filter((title) => title.length > 20);
  const isTitle = ({ text, parent }: Node): boolean =>
    lengthy.includes(text.trim()) &&
    parent !== null &&
    /^(?:p|div|td|b|strong|font|h[4-6])$/.test(parent.tag) &&
    parent.end === parent.index + 2;
  return nodes.find(isTitle)?.parent ?? null;
}

/** A heading's own words, without a kicker before them or a subtitle after them in an element of its own. */
function headlineIn(tree: Tree, heading: Node, titles: string[]): string {
  const whole = labelOf(tree, heading).replace(/ ?[¶#]$/, "");
  let holder = heading;
  let parts: Node[] = [];
  for (let level = 0; level < 3 && holder.end - holder.index < 40; level++) {
    parts = childrenOf(tree, holder).filter((child) => !child.dropped && keyOf(labelOf(tree, child)));
    if (parts.length !== 1 || !parts[0]) break;
    holder = parts[0];
  }
  const isBox = (part: Node): boolean => /^(?:span|div|small|p)$/.test(part.tag) && part.attributes !== null;
  if (parts.length < 2 || parts.length > 3 || !parts.some(isBox)) return whole;
  const texts = parts.map((part) => labelOf(tree, part));
  // Where the declared title runs on from one part to the next, they are one sentence with a word picked out.
  const plain = whole.toLowerCase();
  if (titles.some((title) => title.toLowerCase().includes(plain))) return whole;
  const declared = texts.filter(
    (text) => text.length > 15 && titles.some((title) => keyOf(title).includes(keyOf(text))),
  );
  return declared.sort((a, b) => b.length - a.length)[0] ?? whole;
}

/** Prefers the heading that readers see, recognised by its likeness to the titles that the page declares. */
export function findTitle(tree: Tree, declared: Declared, url: string | null): Title {
  const sites = siteNames(declared, url);
  const titles = [...new Set(declaredTitles(declared).map((title) => withoutSite(title, sites)))];
  const own = titles.filter((title) => !sites.has(keyOf(title)));
  let best: Title & { score: number } = {
    text: own[0] ?? titles[0] ?? null,
    heading: null,
    score: own.length ? DECLARED_SCORE : 0,
  };
  let seen = 0;
  walk(tree, tree.root, (node) => {
    const level = headingLevel(node);
    if (!level) return true;
    if (level > 1 && (level > 3 || seen > MAX_HEADINGS)) return false;
    const text = headlineIn(tree, node, own);
    const key = keyOf(text);
    if (!key || text.length > MAX_TITLE || sites.has(key) || seen++ > 2 * MAX_HEADINGS) return false;
    const score = likeness(text, own) + standing(tree, node, text);
    if (score > best.score) best = { text, heading: node, score };
    return false;
  });
  return { text: best.text, heading: best.heading ?? styledHeading(tree, own) };
}
