import { Role } from "./roles.ts";
import type { Node, Tree } from "./tree.ts";

/** Where a page may show who wrote it and when, each list nearest first. */
export interface BylinePlaces {
  /** About the headline. */
  head: Node[];
  /** About the end of the text. */
  foot: Node[];
}

/** How many nodes before and after the headline, and the text's end, may hold a byline. */
const BEFORE_HEADLINE = 40;
const AFTER_HEADLINE = 400;
const BEFORE_END = 100;
const AFTER_END = 300;

/** The nodes of a range, leaving out comments and the site's own furniture. */
function between({ nodes }: Tree, anchor: Node, start: number, end: number): Node[] {
  const near: Node[] = [];
  for (let node = nodes[Math.max(0, start)]; node && node.index < end; ) {
    const isForeign: boolean =
      (node.tag === "svg" || node.tag === "nav" || (node.role & (Role.comments | Role.removed)) > 0) &&
      !node.contains(anchor);
    if (!isForeign) near.push(node);
    node = nodes[isForeign ? node.end : node.index + 1];
  }
  return near;
}

function isInComments(node: Node, top: Node): boolean {
  let outer = node.parent;
  for (let level = 0; outer && !outer.contains(top) && level < 12; level++, outer = outer.parent) {
    if (outer.role & Role.comments || outer.tag === "aside") return true;
  }
  return false;
}

export function findBylinePlaces(tree: Tree, headline: Node | null, top: Node): BylinePlaces {
  const anchor = headline ?? top;
  const { index } = anchor;
  // Menus or a gallery may stand between the headline and the text.
  const resume = Math.max(index + AFTER_HEADLINE, top.index - BEFORE_END);
  return {
    head: [
      ...between(tree, anchor, index, index + AFTER_HEADLINE),
      ...between(tree, anchor, index - BEFORE_HEADLINE, index).reverse(),
      ...between(tree, top, resume, top.index + BEFORE_HEADLINE),
    ],
    foot: between(tree, top, Math.max(top.index, top.end - BEFORE_END), top.end + AFTER_END).filter(
      (node) => !isInComments(node, top),
    ),
  };
}
