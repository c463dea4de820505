import type { Extraction } from "../document.ts";
import { parseTree } from "./parse-tree.ts";
import { render } from "./render.ts";
import { collapseSpaces, decodeText } from "./tree.ts";
import { dropNonText, isHidden } from "./unseen.ts";

/** A page's main text and what it says about itself. `html` is already decoded. */
export function extractHtml(html: string, options: { url?: string | null } = {}): Extraction {
  const tree = parseTree(html);
  dropNonText(tree);
  for (const node of tree.nodes) node.dropped ||= isHidden(node) || ["nav", "footer", "aside"].includes(node.tag);
  const { text, markdown } = render(tree, tree.root, options.url ?? null);
  return {
    title: collapseSpaces(decodeText(tree.nodes.find((node) => node.tag === "title")?.text ?? "")) || null,
    author: null,
    published_at: null,
    language: null,
    lead_image_url: null,
    text,
    markdown,
    pages: [],
    metadata: {},
    completeness: text ? "complete" : "empty",
    skipped: text ? [] : ["The page has no text."],
  };
}

/** A whole document or fragment, HTML or XHTML, with no boilerplate removed. */
export function htmlToText(html: string): { text: string; markdown: string } {
  const tree = parseTree(html, true);
  dropNonText(tree);
  return render(tree, tree.root, null);
}
