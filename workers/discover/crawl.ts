import { routeOf, urlIdentity } from "../../shared/base/urls/identity.ts";
import { filterEntries } from "../../shared/discovery/filter.ts";
import type { FeedDocument, FeedEntry } from "../../shared/formats/feeds/document.ts";
import { sha256 } from "../../shared/platform/db/ids.ts";
import type { CrawlPlace, FeedLink } from "../../shared/platform/db/schema/feeds.ts";
import type { Poll } from "./poll.ts";

const MAX_CRAWLED_PAGES = 10_000;
const PAGE_PATH = /(?:\/[^/.]*|\.(?:[sx]?html?|php\d?|aspx?|jsp|cfm|cgi|pl|do|action)|\.[^/.]*(?:\d|[^/.]{6}))$/i;
const FOLDER_SORT_ORDER = /\?C=[NMSD][;&]O=[AD]$/;
/** A calendar or a filter can always offer one more link. A run of numbered pages, such as years, is trusted longer. */
const OPEN_ENDED = /\?|(?:19|20)\d\d[-/_]?(?:0?[1-9]|1[0-2])(?:\b|[0-3]\d\b)|[ck]alend/i;
const MAX_REPEATS = { openEnded: 8, numbered: 30 };
/** Of one open-ended shape, among those that are only reached through two others like them. */
const MAX_FAR_VARIANTS = 50;
const TRAIL_LENGTH = 64;

/** What one page of a crawl offers. */
export interface Offer {
  /** To be added as they are: files, and pages at the last depth. */
  entries: FeedEntry[];
  /** Pages to read for their links. Each becomes an item when it is read. */
  links: FeedLink[];
  warnings: string[];
}

/** Decides which of a listing's links one poll follows. It is rebuilt from the remembered links when a poll resumes. */
export class Crawl {
  readonly #poll: Poll;
  readonly #seen = new Set<string>();
  readonly #farVariants = new Map<string, number>();
  #pages = 0;

  constructor(poll: Poll) {
    this.#poll = poll;
    this.remember({ url: poll.feed.url });
  }

  remember({ url, crawl }: FeedLink): void {
    const identity = urlIdentity(url) + routeOf(url);
    if (this.#seen.has(identity)) return;
    this.#seen.add(identity);
    if (crawl && crawl.depth < (this.#poll.settings.depth ?? 1)) this.#pages++;
    if (crawl && crawl.repeats >= 2)
      this.#farVariants.set(shapeOf(url), (this.#farVariants.get(shapeOf(url)) ?? 0) + 1);
  }

  /** `from` is unset for the listing itself and its further pages. */
  offerOf({ entries: listed, next }: FeedDocument, pageUrl: string, from: CrawlPlace | undefined): Offer {
    const { settings, feed } = this.#poll;
    const { include, exclude, allowed_hosts } = settings;
    const siteUrl = from ? feed.url : pageUrl;
    this.remember({ url: pageUrl });
    const nextPage = from && next ? [{ url: next, title: null, publishedAt: null, updatedAt: null }] : [];
    const chosen = !from && Boolean(settings.selector);
    const candidates = [...listed, ...nextPage].filter(
      ({ url }) => (chosen || isSameSite(url, siteUrl)) && !FOLDER_SORT_ORDER.test(url),
    );
    const pages = candidates.filter(({ url }) => isSameSite(url, siteUrl) && looksLikePage(url));
    // Patterns such as "\.pdf$" match none of the pages on the way to what they want.
    const narrow = from?.narrow ?? filterEntries(pages, { include }).length > 0;
    const passable = new Set(filterEntries(pages, { exclude, allowed_hosts, include: narrow ? include : null }));
    const trail = [...(from?.trail ?? []), shapeOf(pageUrl)].slice(-TRAIL_LENGTH);

    const offer: Offer = { entries: [], links: [], warnings: [] };
    for (const entry of candidates) {
      const { url, title, publishedAt: published_at } = entry;
      if (this.#seen.has(urlIdentity(url) + routeOf(url))) continue;
      const depth = (from?.depth ?? 0) + (nextPage.includes(entry as never) ? 0 : 1);
      const repeats = trail.filter((shape) => shape === shapeOf(url)).length;
      if (looksLikePage(url) && this.#isEndless(url, repeats)) {
        offer.warnings.push(`Links such as ${url.split("?")[0]} seem to go on for ever, so not all were followed.`);
        continue;
      }
      const link = { url, crawl: { depth, repeats, trail, narrow, title, published_at } };
      const isWanted = passable.has(entry) && depth < (settings.depth ?? 1);
      if (isWanted && this.#pages < MAX_CRAWLED_PAGES) offer.links.push(link);
      else {
        offer.entries.push(entry);
        if (isWanted) offer.warnings.push(`Only the links of ${MAX_CRAWLED_PAGES} pages were followed. Add patterns.`);
      }
      // A link that is left out here may be followed from another page, or be wanted under another title.
      if (isWanted || repeats >= 2) this.remember(link);
    }
    return { ...offer, warnings: offer.warnings.slice(0, 1) };
  }

  #isEndless(url: string, repeats: number): boolean {
    const { pathname, search } = new URL(url);
    // A relative link in a page that is served at any path adds its folders again and again.
    const folders = pathname.split("/").filter((name) => name !== "" && !/^\d+$/.test(name));
    if (folders.length - new Set(folders).size >= 3) return true;
    if (!OPEN_ENDED.test(pathname + search)) return repeats > MAX_REPEATS.numbered;
    const variants = repeats >= 2 ? (this.#farVariants.get(shapeOf(url)) ?? 0) : 0;
    return repeats > MAX_REPEATS.openEnded || variants >= MAX_FAR_VARIANTS;
  }
}

function looksLikePage(url: string): boolean {
  return PAGE_PATH.test(new URL(url).pathname) && !routeOf(url);
}

/** Stands for every URL that differs only in its numbers, its session or its query. */
function shapeOf(url: string): string {
  const path = new URL(url).pathname.replace(/;[^/]*|\b[\da-f-]{16,}\b/gi, "").replace(/\d+/g, "0");
  return sha256(path).slice(0, 8);
}

function isSameSite(url: string, siteUrl: string): boolean {
  const [link, site] = [new URL(url), new URL(siteUrl)];
  return link.port === site.port && `.${link.hostname}`.endsWith(`.${site.hostname.replace(/^www\./, "")}`);
}
