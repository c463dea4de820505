import { proseOf } from "./measure.ts";
import { Role } from "./roles.ts";
import { type Node, setOf, type Tree, walk } from "./tree.ts";

/** Parts of a text, which never hold the whole of it. */
const GROUPS = setOf("ul ol li dl dd tr tbody table blockquote");
const CONTAINERS = setOf("div td article section main body");

/** The share of its score that an element hands to its parent; a mere wrapper loses next to nothing. */
const DECAY = 0.65;
const WRAPPER_DECAY = 0.95;
/** A footer or a cookie banner with more prose than this may be a misnamed wrapper. */
const LONGEST_NOTICE = 1500;
const SMALLEST_GAIN = 150;
const MAX_PART_LEVELS = 8;

/** How far each node's prose is believed: less for every ancestor that looks like boilerplate. */
function credence(tree: Tree, headline: Node | null, unwanted: number): Float64Array {
  const weights = new Float64Array(tree.nodes.length);
  walk(tree, tree.root, (node) => {
    if (!node.prose) return false;
    let weight = node.parent ? (weights[node.parent.index] ?? 0) : 1;
    const role = headline && node.contains(headline) ? 0 : node.role & unwanted;
    if (role && node.role & Role.certain) weight *= node.prose > LONGEST_NOTICE ? 0.004 : 0;
    else if (role & Role.comments) weight *= 0.05;
    else if (role & Role.hidden && node.tag !== "noscript") weight *= 0.03;
    else if (role) weight *= 0.2;
    weights[node.index] = weight;
    return true;
  });
  return weights;
}

/** The element in which running text is most concentrated: a paragraph counts for less the deeper it lies. */
export function findCore(tree: Tree, headline: Node | null, unwanted: number): Node {
  const weights = credence(tree, headline, unwanted);
  const scores = new Float64Array(tree.nodes.length);
  let best = tree.root;
  let bestScore = 0;
  for (let i = tree.nodes.length - 1; i >= 0; i--) {
    const node = tree.nodes[i];
    if (!node || !weights[i]) continue;
    const own = node.ownProse * (weights[i] ?? 0);
    const below = scores[i] ?? 0;
    let score = (own + below) * (1 - node.linkChars / node.chars);
    if (node.role & Role.body) score *= 1.5;
    if (headline && node.end <= headline.index) score *= 0.3;
    if (score > bestScore && (CONTAINERS.has(node.tag) || (below && !GROUPS.has(node.tag)))) {
      best = node;
      bestScore = score;
    }
    if (!node.parent) continue;
    const isWrapped = node.prose === node.parent.prose || GROUPS.has(node.tag);
    scores[node.parent.index] = (scores[node.parent.index] ?? 0) + own + below * (isWrapped ? WRAPPER_DECAY : DECAY);
  }
  return best;
}

/** The other elements that are styled as the core is: an article cut into parts by adverts or pictures. */
function likeCore(tree: Tree, core: Node): Node[] {
  const names = core.attribute("class");
  const parts: Node[] = [];
  if (!names) return parts;
  walk(tree, tree.root, (node) => {
    if (!node.prose || node === core) return false;
    if (node.tag !== core.tag || node.contains(core) || node.attribute("class") !== names) return true;
    parts.push(node);
    return false;
  });
  return parts;
}

/** Whether the page names this element, or a wrapper with nothing else in it, as the body of its article. */
export function isBody(node: Node): boolean {
  for (let outer: Node | null = node; outer && outer.prose <= node.prose * 1.1; outer = outer.parent) {
    if (outer.role & Role.body) return true;
  }
  return false;
}

/** By how much an ancestor must add to the prose of `node` to replace it. The more complete it looks, the more. */
function gainNeeded(node: Node, headline: Node | null): number {
  const hasHeadline = headline !== null && node.contains(headline);
  if (hasHeadline && (node.tag === "article" || node.role & Role.main)) return node.prose * 2 + SMALLEST_GAIN;
  return node.prose * (isBody(node) ? 1 : hasHeadline ? 0.5 : 0.25) + SMALLEST_GAIN;
}

/** Climbs from the core to the highest ancestor that adds a good amount of prose and little else. */
export function widen(tree: Tree, core: Node, headline: Node | null): Node {
  const parts = likeCore(tree, core);
  let best = core;
  let needed = gainNeeded(core, headline);
  let tries = 0;
  for (let outer = core.parent; outer; outer = outer.parent) {
    const gain = outer.prose - best.prose;
    if (gain <= (outer.chars - best.chars) / 2) continue;
    const addedParts =
      tries++ < MAX_PART_LEVELS ? parts.filter((part) => outer.contains(part) && !best.contains(part)) : [];
    if (gain <= needed && proseOf(addedParts) <= gain * 0.6) continue;
    best = outer;
    needed = gainNeeded(best, headline);
  }
  return best;
}
