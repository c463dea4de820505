import { selectAll, selectOne } from "css-select";
import { type AnyNode, type Document, DomHandler, type Element, isTag } from "domhandler";
import { textContent } from "domutils";
import { Parser } from "htmlparser2";
import { LarderError, messageOf } from "../../base/errors/larder-error.ts";
import { routeOf, urlIdentity } from "../../base/urls/identity.ts";
import { parseDate } from "../dates/parse-date.ts";
import { addEntry, emptyDocument, entryUrl, type FeedDocument, type FeedEntry, plainTitle } from "./document.ts";
import { MAX_DEPTH, tooDeep } from "./limits.ts";

export interface ListingOptions {
  /** Picks the entries: links, or elements that each hold one. */
  selector?: string | null;
  /** Picks the link to the next page. */
  nextSelector?: string | null;
  /** For a crawl: also take a menu's links to paths in this folder, as documentation keeps its contents there. */
  folder?: string | undefined;
}

const FURNITURE = "nav, aside, [role=navigation], [role=banner], [role=contentinfo], .pagination, .pager, .sidebar";
const ABOUT_AN_ENTRY = "[rel~=tag], [rel~=author], [rel~=category], [rel~=next], [rel~=prev]";
const NEXT_WORDS = /^(?:next(?: page)?|older(?: (?:posts|entries|articles))?|weiter|suivant|siguiente)$/i;
const PAGE_NUMBER = /\/page\/\d|[?&](?:paged?|pg|start|offset)=\d/i;
const FEED_TYPE = /^application\/(?:(?:rss|atom|rdf)\+xml|feed\+json)\b/i;
const FEED_PATH = /(?:\/(?:feed|rss|atom)\/?|\/(?:feed|rss2?|atom|index)\.xml|\/feed\.json|\.(?:rss|atom))$/i;

export function parseListing(html: string, pageUrl: string | null, options: ListingOptions): FeedDocument {
  const page = parseHtml(html);
  const base = entryUrl(first("base[href]", page)?.attribs.href, pageUrl) ?? pageUrl;
  const target = (link: Element | null): string | null => {
    const url = entryUrl(link?.attribs.href, base);
    return url && link?.attribs.href?.trim().startsWith("#") && !routeOf(url) ? null : url;
  };
  const { folder } = options;
  const isInFolder = (url: string | null): boolean =>
    folder !== undefined && url !== null && pageUrl !== null && url.startsWith(new URL(pageUrl).origin + folder);

  const document = emptyDocument("listing");
  document.title = plainTitle(textContent(first("title", page) ?? []));
  document.feeds = advertisedFeeds(page, base, pageUrl);
  document.next = target(nextLink(page, options.nextSelector));
  // In a crawl, the next chapter is one more link, and only a further page of the same list is not.
  if (folder !== undefined && !options.nextSelector && !PAGE_NUMBER.test(document.next ?? "")) document.next = null;
  if (!options.selector && isSignInPage(page)) return document;

  const own = [pageUrl, document.next, ...document.feeds].flatMap((url) => (url ? [urlIdentity(url)] : []));
  const found = new Map<string, FeedEntry | undefined>(own.map((identity) => [identity, undefined]));
  const inMenus = folder === undefined ? [] : menuLinks(page).filter((link) => isInFolder(target(link)));
  for (const chosen of options.selector ? all(options.selector, page) : [...contentLinks(page), ...inMenus]) {
    const link = linkIn(chosen);
    const url = target(link);
    if (link === null || url === null) {
      if (options.selector || (base === null && !URL.canParse(chosen.attribs.href ?? ""))) addEntry(document, null);
      continue;
    }
    if (!options.selector && !isPageOfSite(url, pageUrl) && !isInFolder(url)) continue;
    const identity = urlIdentity(url) + routeOf(url);
    const title = plainTitle(textContent(first("h1, h2, h3, h4", link) ?? link)) ?? plainTitle(link.attribs.title);
    if (!found.has(identity)) {
      addEntry(document, url, { publishedAt: dateBeside(link) });
      found.set(identity, document.entries.at(-1));
    }
    // A card links its picture first and its headline second.
    const entry = found.get(identity);
    if (entry) entry.title ??= title;
  }
  return document;
}

/** Throws INVALID_SELECTOR, so that a mistake is refused when it is typed and not at the next poll. */
export function checkSelector(selector: string): void {
  try {
    all(selector, parseHtml("<p></p>"));
  } catch (error) {
    const message = `${JSON.stringify(selector)} is not a CSS selector (${messageOf(error)}). Try one like "article h2 a".`;
    throw new LarderError("INVALID_SELECTOR", message);
  }
}

function parseHtml(html: string): Document {
  const handler = new (class extends DomHandler {
    override onopentag(name: string, attributes: Record<string, string>): void {
      if (this.tagStack.length > MAX_DEPTH) throw tooDeep();
      super.onopentag(name, attributes);
    }
  })();
  new Parser(handler).end(html);
  return handler.root;
}

function all(selector: string, within: AnyNode): Element[] {
  return selectAll<AnyNode, Element>(selector, within);
}

function first(selector: string, within: AnyNode): Element | null {
  return selectOne<AnyNode, Element>(selector, within);
}

function closest(element: Element, names: string[]): Element | null {
  for (let each = element.parent; each && isTag(each); each = each.parent) if (names.includes(each.name)) return each;
  return null;
}

function linkIn(element: Element): Element | null {
  if (element.attribs.href !== undefined) return element;
  return first(":is(h1, h2, h3, h4) a[href]", element) ?? first("a[href]", element) ?? closest(element, ["a"]);
}

function contentLinks(page: Document): Element[] {
  const furniture = new Set(all(`:is(${FURNITURE}) a, a:is(${ABOUT_AN_ENTRY})`, page));
  for (const link of all(":is(header, footer) a", page)) if (!closest(link, ["article", "li"])) furniture.add(link);
  const inMain = all(":is(main, [role=main]) a[href]", page);
  return (inMain.length > 0 ? inMain : all("a[href]", page)).filter((link) => !furniture.has(link));
}

function menuLinks(page: Document): Element[] {
  return all("a[href]", page).filter((link) => link.attribs.rel === "next" || !closest(link, ["header", "footer"]));
}

function isPageOfSite(url: string, pageUrl: string | null): boolean {
  if (pageUrl === null) return true;
  const [link, page] = [new URL(url), new URL(pageUrl)];
  const site = page.hostname.replace(/^www\./, "");
  // Links up the path lead home or to a parent folder.
  const leadsUp =
    link.hostname === page.hostname &&
    !link.search &&
    !routeOf(url) &&
    page.pathname.startsWith(link.pathname.replace(/\/?$/, "/"));
  return !leadsUp && (link.hostname === site || link.hostname.endsWith(`.${site}`));
}

/** Its few links lead to "forgot your password", which nobody means to collect. */
function isSignInPage(page: Document): boolean {
  return first("input[type=password i]", page) !== null && contentLinks(page).length < 8;
}

function dateBeside(link: Element): string | null {
  const time = first("time", closest(link, ["article", "li", "tr"]) ?? link);
  return time ? parseDate(time.attribs.datetime ?? textContent(time)) : null;
}

function nextLink(page: Document, selector: string | null | undefined): Element | null {
  if (selector) return all(selector, page).map(linkIn)[0] ?? null;
  const label = (link: Element): string => link.attribs["aria-label"] ?? textContent(link).slice(0, 200);
  return (
    first(":is(link, a)[rel~=next i][href]", page) ??
    all("a[href]", page).find((link) =>
      NEXT_WORDS.test(
        label(link)
          .replace(/\P{L}+/gu, " ")
          .trim(),
      ),
    ) ??
    null
  );
}

function advertisedFeeds(page: Document, base: string | null, pageUrl: string | null): string[] {
  const urlsOf = (links: Element[]): string[] => links.flatMap((link) => entryUrl(link.attribs.href, base) ?? []);
  const declared = all("link[rel~=alternate i], link[rel~=feed i]", page).filter(
    ({ attribs: { type = "", href = "" } }) =>
      FEED_TYPE.test(type.trim()) || (/xml|json/.test(type) && FEED_PATH.test(href)),
  );
  const linked = urlsOf(all("a[href]", page)).filter((url) => FEED_PATH.test(url) && isPageOfSite(url, pageUrl));
  // A blog also names the feed of its comments, whose entries are not its pages.
  const isComments = (url: string): number => Number(/\bcomments?\b/i.test(url));
  return [...new Set([...urlsOf(declared), ...linked])].sort((a, b) => isComments(a) - isComments(b)).slice(0, 10);
}
