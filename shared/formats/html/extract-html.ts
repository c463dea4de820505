import type { Extraction } from "../document.ts";
import { findByline } from "./byline.ts";
import { composeText } from "./compose-text.ts";
import type { Rendered } from "./inline-text.ts";
import { webUrl } from "./links.ts";
import { findMainContent } from "./main-content.ts";
import { canonicalOf, languageOf, leadImageOf } from "./page-facts.ts";
import { readClaim } from "./page-kind.ts";
import { parseTree } from "./parse-tree.ts";
import { render } from "./render.ts";
import { assignRoles } from "./roles.ts";
import { NEEDS_SCRIPT } from "./stock-phrases.ts";
import { type Declared, readDeclared } from "./structured-data.ts";
import { findTitle } from "./title.ts";
import type { Tree } from "./tree.ts";
import { dropNonText } from "./unseen.ts";
import { refuseWalls } from "./walls.ts";

/** The most that a page says while it waits for its scripts. */
const LONGEST_NOTICE = 250;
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

/**
 * A page's main text and what it says about itself. `html` is already decoded.
 * Gives up with ACCESS_WALL on a challenge, consent or login page, and with LIMIT_EXCEEDED on absurd nesting.
 */
export function extractHtml(html: string, options: { url?: string | null } = {}): Extraction {
  const url = webUrl(options.url, null);
  const tree = parseTree(html);
  const declared = readDeclared(tree);
  const base = webUrl(declared.base, url) ?? url;
  dropNonText(tree);
  assignRoles(tree);
  const title = findTitle(tree, declared, url);
  const claim = readClaim(declared, url);
  const content = findMainContent(tree, claim, title.heading);
  const hasByline = content.kind !== "listing" && content.kind !== "product";
  const { author, date } = findByline(tree, declared, hasByline ? (title.heading ?? content.top) : null, url);
  const found = orDeclaredBody(composeText(tree, content, title, base), declared);
  const isPublished = claim.kind === "article" || date !== null;
  refuseWalls(tree, { titles: [declared.title ?? "", title.text ?? ""], text: found.text, isPublished });
  const { text, markdown } = !isPublished && isScriptNotice(tree, found.text) ? NOTHING : found;
  return {
    title: title.text,
    author,
    published_at: date,
    language: languageOf(tree, declared),
    lead_image_url: leadImageOf(tree, declared, content.top, base),
    text,
    markdown,
    pages: [],
    metadata: {
      canonical_url: canonicalOf(declared, base, url),
      description: declared.meta.get("description") ?? declared.meta.get("og:description") ?? null,
    },
    completeness: text ? "complete" : "empty",
    skipped: text ? [] : [whyEmpty(tree)],
  };
}

/** A whole document or fragment, HTML or XHTML, with no boilerplate removed. */
export function htmlToText(html: string): { text: string; markdown: string } {
  const tree = parseTree(html, true);
  dropNonText(tree);
  return render(tree, tree.root, null);
}
