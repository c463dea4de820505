// What a page points to without holding it: the rest of an article, an embedded document, text behind a paywall.
import { webUrl } from "./links.ts";
import { findNextPage, type NextPage } from "./next-page.ts";
import type { Kind } from "./page-kind.ts";
import { type Declared, isThing } from "./structured-data.ts";
import type { Node, Tree } from "./tree.ts";

/** Part of a web page's metadata. */
export interface Behind {
  next_page?: NextPage;
  document_urls?: string[];
}

const PDF_PATH = /\.pdf$/i;
const MAX_DOCUMENT_URLS = 100;

/** A viewer, such as pdf.js, has the document's address in a parameter. */
function embeddedPdf(node: Node, base: string | null): string | null {
  const href = node.attribute("data-src") ?? node.attribute(node.tag === "object" ? "data" : "src");
  const url = URL.parse(webUrl(href, base) ?? "");
  if (!url) return null;
  if (PDF_PATH.test(url.pathname) || node.attribute("type")?.toLowerCase() === "application/pdf") return url.href;
  const named = url.searchParams.get("file") ?? url.searchParams.get("url") ?? url.searchParams.get("src");
  const inner = URL.parse(webUrl(named, url.href) ?? "");
  if (!inner || !(PDF_PATH.test(inner.pathname) || /pdf\.?js.*viewer/i.test(url.pathname))) return null;
  // A script such as `download.php?file=a.pdf` gives the document itself.
  return /view|embed/i.test(url.host + url.pathname) ? inner.href : url.href;
}

/** `firstUrl` is given for a later page of an article. */
export function findBehind(
  tree: Tree,
  declared: Declared,
  { kind, url, base, firstUrl }: { kind: Kind; url: string | null; base: string | null; firstUrl: string | undefined },
): Behind {
  const found = [webUrl(declared.meta.get("citation_pdf_url"), base)];
  for (const node of tree.nodes) {
    const { tag } = node;
    if (tag === "iframe" || tag === "frame" || tag === "embed" || tag === "object") found.push(embeddedPdf(node, base));
  }
  const document_urls = [...new Set(found.flatMap((each) => each?.split("#")[0] ?? []))].slice(0, MAX_DOCUMENT_URLS);
  const next_page = url && (kind === "article" || firstUrl) ? findNextPage(tree, url, base, firstUrl) : undefined;
  return { ...(next_page && { next_page }), ...(document_urls.length > 0 && { document_urls }) };
}

export function declaresPaywall({ meta, things }: Declared): boolean {
  const parts = things.flatMap((thing) => [thing, thing.hasPart].flat().filter(isThing));
  const answers = [meta.get("isaccessibleforfree"), ...parts.map((part) => part.isAccessibleForFree)];
  return answers.some((answer) => /false$/i.test(String(answer))) || meta.get("article:content_tier") === "locked";
}

/** Whether it is worth looking for the page's assets. */
export function mayHaveAssets({ nodes }: Tree): boolean {
  return nodes.some((node) => {
    if (node.tag === "img" || node.tag === "image" || node.tag === "video") return true;
    if (node.tag === "link") return /stylesheet|preload/i.test(node.attribute("rel") ?? "");
    if (node.tag === "style") return /url\(|@import|image-set/i.test(node.text);
    return node.attributes?.some((each) => /url\(|^(?:data-)?(?:bg|background)\b/.test(each)) ?? false;
  });
}
