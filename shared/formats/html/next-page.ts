import { isHomePage } from "../../base/urls/home-page.ts";
import { webUrl } from "./links.ts";
import { type Node, TEXT, type Tree } from "./tree.ts";

/** Where an article goes on. Unless the address shows that, the page there must prove it by its title. */
export interface NextPage {
  url: string;
  is_sure: boolean;
}

const PAGE = "page|paged|pg|seite|pagina|página|strona|sida|sivu|sayfa|страница";
const PAGE_PARAMETER = new RegExp(`^(?:${PAGE}|page_?(?:no|num|number))$`, "i");
/** The end of a later page's path: "/2/", "/page/2", "-2.html", "_p2.html". */
const PAGE_SUFFIX = new RegExp(`(?:[/_,-](?:(?:${PAGE}|p)[/_-]?)?)(\\d{1,2})$`, "i");
const NEXT_PAGE_LABEL =
  /next page|nächste seite|page suivante|(?:página|pagina) (?:siguiente|seguinte|successiva)|(?:siguiente|próxima|volgende) p[áa]gina|następna strona|nästa sida|следующая страница|次のページ|下一[页頁]|다음 페이지/i;
const PAGE_OF_PAGES = new RegExp(`(?:${PAGE}) (\\d+) ?(?:of|von|sur|de|di|van|z|av|из|/) ?(\\d+)`, "i");
const TWO_NUMBERS = /\d\D{1,5}\d/;
const INDEX_PATH = /\/(?:category|categories|tags?|topics?|author|archives?|search|blog|news)(?:\/[^/]*)?\/page\/\d/i;
const PAGER_LABEL = /^\s*[[(]?(?:\d\d?|page \d\d?|next|weiter|suivante?|siguiente|continue[\w ]*|[»›→>])\W*$/i;
const NAMES_PAGE = new RegExp(`\\b(?:${PAGE}|p)[/_-]?\\d`, "i");
/** With the white space around it. */
const LONGEST_LABEL = 100;
const MAX_LINKS = 100;

/** Where an article's page lies. `isBare` for a number such as that of "story-2", which may be another story's. */
interface Place {
  article: string;
  number: number;
  isBare: boolean;
}

/** A number at the end of a first page's path is the article's own, not the page's. */
function placeOf(address: string, isFirst = false): Place {
  const url = new URL(address);
  const [key, value] = [...url.searchParams].find(([name]) => PAGE_PARAMETER.test(name)) ?? [];
  for (const name of [...url.searchParams.keys()]) {
    if (name === key || name.startsWith("utm_")) url.searchParams.delete(name);
  }
  const path = url.pathname.replace(/\/(?:index\.\w+)?$|\.[a-z]{3,5}$/i, "");
  const suffix = key === undefined && !isFirst ? PAGE_SUFFIX.exec(path) : null;
  return {
    article: `${url.host}${path.slice(0, suffix?.index)}?${url.searchParams}`,
    number: Number(value ?? suffix?.[1] ?? 1),
    isBare: /^[-_,]\d/.test(suffix?.[0] ?? ""),
  };
}

/** One number in the address rises by one, as it also does for the next chapter, comic or post. */
function isNumberedAfter(url: string, next: string): boolean {
  const parts = url.split(/(\d+)/);
  const steps = next.split(/(\d+)/).flatMap((part, at) => (part === parts[at] ? [] : Number(part) - Number(parts[at])));
  return steps.length === 1 && steps[0] === 1;
}

function linkAround({ parent }: Node): Node | undefined {
  return parent?.tag === "a" ? parent : parent?.parent?.tag === "a" ? parent.parent : undefined;
}

interface Pager {
  links: { link: Node; says: "next page" | "rel" | "little" }[];
  /** It says something like "Page 1 of 3". */
  countsPages: boolean;
}

function readPager({ nodes }: Tree): Pager {
  const pager: Pager = { links: [], countsPages: false };
  for (const node of nodes) {
    if (node.tag === "a" || node.tag === "link") {
      const rel = node.attribute("rel");
      if (rel && /\bnext\b/i.test(rel)) pager.links.push({ link: node, says: "rel" });
    } else if (node.tag === TEXT && node.text.length <= LONGEST_LABEL) {
      // This runs for every label of every page, so the costlier patterns wait for a cheap one.
      const count = TWO_NUMBERS.test(node.text) ? PAGE_OF_PAGES.exec(node.text) : null;
      if (count && Number(count[1]) < Number(count[2])) pager.countsPages = true;
      const link = linkAround(node);
      if (link && NEXT_PAGE_LABEL.test(node.text)) pager.links.push({ link, says: "next page" });
      else if (link && PAGER_LABEL.test(node.text)) pager.links.push({ link, says: "little" });
    }
  }
  return pager;
}

/** `rel="next"` alone is not believed: blogs and manuals use it for the next post or chapter. */
export function findNextPage(tree: Tree, url: string, base: string | null, firstUrl = url): NextPage | undefined {
  const { links, countsPages } = readPager(tree);
  if (links.length === 0 || isHomePage(url)) return undefined;
  const first = placeOf(firstUrl, true);
  const number = (url === firstUrl ? first : placeOf(url)).number + 1;
  let likely: NextPage | undefined;
  for (const { link, says } of links.slice(0, MAX_LINKS)) {
    const href = link.attribute("href");
    const next = href?.startsWith("#") ? undefined : webUrl(href, base)?.split("#")[0];
    if (!next || next === url || new URL(next).host !== new URL(url).host) continue;
    if (/comment/i.test(next) !== /comment/i.test(url) || INDEX_PATH.test(next)) continue;
    const place = placeOf(next);
    if (place.article === first.article && place.number === number) return { url: next, is_sure: !place.isBare };
    const isNumbered = isNumberedAfter(url, next);
    const saysNextPage = says === "next page" || (says === "rel" && (countsPages || NAMES_PAGE.test(next)));
    if ([isNumbered, countsPages, saysNextPage].filter(Boolean).length >= 2) likely ??= { url: next, is_sure: false };
  }
  return likely;
}

/** Whether two pages have one title, but for the number of the page. */
export function haveSameTitle(one: string | null, other: string | null): boolean {
  const marker = new RegExp(`(?:${PAGE}) \\d+(?: ?\\S{1,3} ?\\d+)?|\\(\\d+(?: ?\\S{1,3} ?\\d+)?\\)|continued`, "gi");
  const [first, second] = [one, other].map((title) => title?.replace(marker, "").replace(/[^\p{L}\p{N}]/gu, ""));
  return first?.toLowerCase() === second?.toLowerCase();
}
