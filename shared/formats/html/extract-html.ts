import type { Extraction, Selectors } from "../document.ts";
import { findAuthor } from "./author.ts";
import { declaresPaywall, findBehind, mayHaveAssets } from "./behind.ts";
import { findBylinePlaces } from "./byline.ts";
import { composeText } from "./compose-text.ts";
import type { Rendered } from "./inline-text.ts";
import { webUrl } from "./links.ts";
import { findMainContent, type MainContent } from "./main-content.ts";
import { measure } from "./measure.ts";
import { spellOutNotation } from "./notation.ts";
import { canonicalOf, languageOf, leadImageOf } from "./page-facts.ts";
import { readClaim } from "./page-kind.ts";
import { parseTree } from "./parse-tree.ts";
import { findIllustrations } from "./pictures.ts";
import { findPublished } from "./published.ts";
import { render } from "./render.ts";
import { assignRoles } from "./roles.ts";
import { dropSelected, keepSelected } from "./selectors.ts";
import { NEEDS_SCRIPT } from "./stock-phrases.ts";
import { type Declared, readDeclared } from "./structured-data.ts";
import { findTitle, siteNames } from "./title.ts";
import type { Tree } from "./tree.ts";
import { dropNonText } from "./unseen.ts";
import { refuseWalls } from "./walls.ts";
import { partAdjacentBoxes } from "./word-gaps.ts";

/** The most that a page says while it waits for its scripts. */
const LONGEST_NOTICE = 250;
const MAX_PICTURE_URLS = 200;
const NOTHING: Rendered = { text: "", markdown: "" };

/** A page that is drawn by scripts may still carry its article as structured data. */
function orDeclaredBody(shown: Rendered, { things }: Declared): Rendered {
  const body = things.find((thing) => thing.articleBody)?.articleBody;
  if (shown.text.length > LONGEST_NOTICE || typeof body !== "string" || body.length < 2 * LONGEST_NOTICE) return shown;
  return htmlToText(body.includes("</") ? body : body.replaceAll("<", "&lt;").replaceAll("\n", "<p>"));
}

function isScriptNotice({ nodes }: Tree, text: string): boolean {
  return text.length < LONGEST_NOTICE && NEEDS_SCRIPT.test(text) && nodes.some(({ tag }) => tag === "script");
}

function whyEmpty({ nodes }: Tree): string {
  return nodes.some(({ tag }) => tag === "script")
    ? "The page has no main text until its scripts run. Fetch it with rendering switched on."
    : "The page has no main text.";
}

function selectedContent(tree: Tree, selector: string | undefined): MainContent | null {
  const top = selector === undefined ? null : keepSelected(tree, selector);
  if (top) measure(tree);
  return top && { top, body: top, kind: "article" };
}

/**
 * A page's main text and what it says about itself. `html` is already decoded. Gives up with ACCESS_WALL on a
 * challenge, consent or login page, with PAGE_GONE on one that says "not found", and with LIMIT_EXCEEDED on absurd nesting.
 */
export function extractHtml(
  html: string,
  options: { url?: string | null; firstUrl?: string } & Selectors = {},
): Extraction {
  const { content_selector, drop_selectors = [] } = options;
  const url = webUrl(options.url, null);
  const tree = parseTree(html);
  const declared = readDeclared(tree);
  const base = webUrl(declared.base, url) ?? url;
  dropNonText(tree);
  assignRoles(tree);
  dropSelected(tree, drop_selectors);
  spellOutNotation(tree);
  const title = findTitle(tree, declared, url);
  const claim = readClaim(declared, url);
  const selected = selectedContent(tree, content_selector);
  const content = selected ?? findMainContent(tree, claim, title.heading);
  const hasByline = content.kind !== "listing" && content.kind !== "product";
  const places = hasByline ? findBylinePlaces(tree, title.heading, content.body) : null;
  const language = languageOf(tree, declared);
  const author = findAuthor(tree, declared, places, siteNames(declared, url));
  const published = findPublished(tree, declared, places, { url, language });
  const illustrations = findIllustrations(tree, content.top, base);
  partAdjacentBoxes(tree, content.top);
  const shown = composeText(tree, content, title, base, illustrations);
  const found = selected || drop_selectors.length > 0 ? shown : orDeclaredBody(shown, declared);
  const isPublished = claim.kind === "article" || published.isFirm;
  const titles = [declared.title ?? "", title.text ?? ""];
  const mayBeBrief = selected ? found.text.length < LONGEST_NOTICE : claim.kind === "product" && title.heading !== null;
  refuseWalls(tree, { titles, text: found.text, ...content, url, isPublished, mayBeBrief });
  const { text, markdown } = !isPublished && isScriptNotice(tree, found.text) ? NOTHING : found;
  const skipped = text ? [] : [whyEmpty(tree)];
  if (content_selector !== undefined && !selected) {
    skipped.push(`The content selector "${content_selector}" matches nothing, so the main text was found without it.`);
  }
  if (text && declaresPaywall(declared)) {
    skipped.push("The page declares a paywall, so this may be only its free part. Give Larder a subscriber's cookie.");
  }
  const lead_image_url = leadImageOf(tree, declared, content.top, base);
  return {
    title: title.text,
    author,
    published_at: published.date,
    language,
    lead_image_url,
    text,
    markdown,
    pages: [],
    metadata: {
      canonical_url: canonicalOf(declared, base, url),
      layout: content.kind,
      picture_urls: illustrations.flatMap((each) => each.url ?? []).slice(0, MAX_PICTURE_URLS),
      has_assets: lead_image_url !== null || mayHaveAssets(tree),
      ...findBehind(tree, declared, { kind: content.kind, url, base, firstUrl: options.firstUrl }),
      description: declared.meta.get("description") ?? declared.meta.get("og:description") ?? null,
    },
    completeness: text ? "complete" : "empty",
    skipped,
  };
}

/** A whole document or fragment, HTML or XHTML, with no boilerplate removed. */
export function htmlToText(html: string): { text: string; markdown: string } {
  const tree = parseTree(html, true);
  dropNonText(tree);
  spellOutNotation(tree);
  return render(tree, tree.root, null);
}
