import { sortOf } from "./boilerplate.ts";
import { Role } from "./roles.ts";
import { childrenOf, type Node, setOf, TEXT, type Tree, walk } from "./tree.ts";

const NEVER_A_CARD = setOf("p tr td th ul ol dl dt dd blockquote table tbody figure h1 h2 h3 h4 h5 h6");
const CARD_PROSE = 450;
const CARD_CHARS = 700;
const SHORTEST_TITLE = 12;
const SHORTEST_COPY = 60;

function repeatedSiblings(tree: Tree, fewest: number, qualifies: (node: Node) => boolean): Node[][] {
  const found: Node[][] = [];
  walk(tree, tree.root, (node) => {
    if (node.tag === TEXT || !node.chars) return false;
    const candidates = childrenOf(tree, node).filter((child) => !child.dropped && qualifies(child));
    if (candidates.length < fewest) return true;
    const groups = new Map<string, Node[]>();
    for (const child of candidates) {
      const sort = sortOf(child);
      if (!groups.get(sort)?.push(child)) groups.set(sort, [child]);
    }
    for (const group of groups.values()) if (group.length >= fewest) found.push(group);
    return true;
  });
  return found;
}

function isBrief({ tag, prose, chars }: Node): boolean {
  const allowance = tag === "article" ? 2 : 1;
  return prose < CARD_PROSE * allowance && chars < CARD_CHARS * allowance;
}

/** Teasers and products: three or more siblings of one sort, each with a link for a title and little prose. */
export function findCards(tree: Tree): Node[] {
  const hasTitleLink = new Uint8Array(tree.nodes.length);
  for (let i = tree.nodes.length - 1; i > 0; i--) {
    const node = tree.nodes[i];
    if (!node?.parent || node.dropped || !node.linkChars) continue;
    const isAllLink = node.linkChars > 0.9 * node.chars && node.chars > SHORTEST_TITLE;
    const standsAlone = node.isBlock || (node.tag === "a" && node.parent.tag === "div" && !node.parent.ownProse);
    if (isAllLink && standsAlone) hasTitleLink[i] = 1;
    if (hasTitleLink[i]) hasTitleLink[node.parent.index] = 1;
  }
  const isCard = (node: Node): boolean =>
    hasTitleLink[node.index] === 1 && isBrief(node) && !NEVER_A_CARD.has(node.tag);
  const cards = repeatedSiblings(tree, 3, isCard)
    .flat()
    .sort((a, b) => a.index - b.index);
  let end = 0;
  return cards.filter((card) => {
    if (card.index < end) return false;
    end = card.end;
    return true;
  });
}

/** The contributions to a thread: siblings of one sort, named as posts, that each say who wrote them or when. */
export function findPosts(tree: Tree): Node[][] {
  const isSigned = new Uint8Array(tree.nodes.length);
  const hasPost = new Uint8Array(tree.nodes.length);
  for (let i = tree.nodes.length - 1; i > 0; i--) {
    const node = tree.nodes[i];
    if (!node?.parent || node.dropped) continue;
    if (isSigned[i] || node.tag === "time" || node.role & Role.person) isSigned[node.parent.index] = 1;
    if (node.role & Role.post) hasPost[i] = 1;
    if (hasPost[i] && node.chars > node.parent.chars * 0.8) hasPost[node.parent.index] = 1;
  }
  return repeatedSiblings(tree, 2, (node) => hasPost[node.index] === 1 && isSigned[node.index] === 1);
}

/** Drops the second copy of a passage that the page holds twice under different names, for wide and narrow screens. */
export function dropLayoutCopies(tree: Tree, top: Node): void {
  const hashes = new Int32Array(tree.nodes.length);
  for (let i = top.end - 1; i > top.index; i--) {
    const node = tree.nodes[i];
    if (!node?.parent || node.dropped || !node.chars) continue;
    if (node.tag === TEXT) hashes[i] = hashOf(node.text);
    hashes[node.parent.index] = Math.imul(hashes[node.parent.index] ?? 0, 31) + (hashes[i] ?? 0);
  }
  const firsts = new Map<number, { node: Node; names: string | undefined }>();
  walk(tree, top, (node) => {
    if (node.chars < SHORTEST_COPY || /^(?:pre|table|blockquote)$/.test(node.tag)) return false;
    if (!node.isBlock || node === top) return true;
    const hash = hashes[node.index] ?? 0;
    const names = node.attribute("class");
    const first = firsts.get(hash);
    if (!first) firsts.set(hash, { node, names });
    else node.dropped = !first.node.contains(node) && first.node.chars === node.chars && first.names !== names;
    return true;
  });
}

function hashOf(text: string): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code > 32) hash = (Math.imul(hash, 33) + code) | 0;
  }
  return hash;
}
