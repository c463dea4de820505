import { measure } from "./measure.ts";
import { Role } from "./roles.ts";
import { childrenOf, headingLevel, type Node, nodesUnder, setOf, type Tree, walk } from "./tree.ts";

const LANDMARKS = setOf("nav footer aside dialog");
const LONG_PASSAGE = 800;

/** The first class name or, failing that, the tag: elements that share it are taken to be of one sort. */
export function sortOf(node: Node): string {
  const name = /\S+/.exec(node.attribute("class") ?? "")?.[0] ?? "";
  return `${node.tag} ${name.replace(/\d+/g, "")}`;
}

/** Whether a suspect element is part of a sentence or a heading, where leaving it out would tear the text. */
function isWovenIn(node: Node): boolean {
  const { parent } = node;
  if (node.isBlock || !parent || node.role & Role.hidden) return false;
  if (node.tag === "button") return headingLevel(parent) > 0 || (node.chars > 20 && !!node.attribute("aria-expanded"));
  if (node.role & Role.chrome && node.tag !== "a") return false;
  return parent.tag === "p" && parent.ownProse > node.chars + 40 && node.chars < 60;
}

/** A cluster of links folded into a sentence, which only a style sheet keeps out of sight. */
function isHoverCard(tree: Tree, node: Node): boolean {
  if (node.tag !== "span" || node.chars < 100 || node.linkChars < node.chars * 0.95) return false;
  return childrenOf(tree, node).filter((child) => child.tag === "a").length >= 3;
}

/** Forum programs put a form around the posts, for their moderators. */
function wrapsPosts(tree: Tree, node: Node): boolean {
  return node.tag === "form" && node.prose > 0 && nodesUnder(tree, node, 30).some(({ tag }) => tag === "article");
}

function isPartOfCore(node: Node, role: number, core: Node): boolean {
  if (!core.contains(node) || role & (Role.comments | Role.hidden) || node.role & Role.certain) return false;
  if (node.prose > core.prose / 2) return true;
  return role === Role.chrome && node.prose > LONG_PASSAGE && node.prose > node.chars * 0.8;
}

/**
 * Drops the elements whose role is unwanted. Names mislead, so an element stays if it holds the core or the headline,
 * is of the same sort as one that holds the core, or is itself a long stretch of the core's prose.
 */
export function dropBoilerplate(tree: Tree, core: Node, headline: Node | null, unwanted: number): Node[] {
  const dropped: Node[] = [];
  const trusted = new Set<string>();
  for (let node: Node | null = core; node; node = node.parent) {
    if (node.role & unwanted && !LANDMARKS.has(node.tag)) trusted.add(`${node.role} ${sortOf(node)}`);
  }
  walk(tree, tree.root, (node) => {
    const role = isHoverCard(tree, node) ? Role.hidden : node.role & unwanted;
    if (!role || node.contains(core) || (headline && node.contains(headline)) || isWovenIn(node)) return true;
    if (trusted.size > 0 && trusted.has(`${node.role} ${sortOf(node)}`)) return true;
    if (isPartOfCore(node, role, core) || wrapsPosts(tree, node)) return true;
    node.dropped = true;
    dropped.push(node);
    return false;
  });
  measure(tree);
  return dropped;
}

/** Has sentences or titles in it, where a menu has single words. */
function isSubstantial({ chars, prose, links }: Node): boolean {
  return chars > 200 && (prose > chars / 10 || chars > links * 30);
}

/** When far more text was dropped on mere suspicion than was kept, the suspicion was wrong. Says if any came back. */
export function restoreIfStarved(tree: Tree, scope: Node, dropped: Node[]): boolean {
  // With no prose left at all, any sentence outside the site's furniture is better than none, even a comment.
  const isWorthKeeping = (node: Node): boolean =>
    (scope.prose === 0 && node.prose > 0 && !(node.role & Role.hidden)) ||
    (!(node.role & Role.comments) && isSubstantial(node));
  const doubted = dropped.filter((node) => scope.contains(node) && !(node.role & Role.certain) && isWorthKeeping(node));
  if (doubted.reduce((sum, node) => sum + node.chars, 0) <= scope.chars * 1.5) return false;
  for (const node of doubted) {
    node.dropped = false;
    node.role = 0;
  }
  measure(tree);
  return true;
}
