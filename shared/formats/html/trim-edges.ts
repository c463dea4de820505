import { measure, proseOf } from "./measure.ts";
import { APPEAL, DATELINE } from "./stock-phrases.ts";
import { headingLevel, labelOf, type Node, setOf, TEXT, type Tree, walk } from "./tree.ts";

const STRUCTURES = setOf("table pre blockquote ul ol dl");
const SENTENCE_END = /[.!?。！？]["”’)]?$/;
const SHORTEST_PARAGRAPH = 60;
const SHORTEST_TEASER = 30;
const LONGEST_APPEAL = 300;
/** More short lines than this in a row are the text itself: a poem, a timetable. */
const MAX_EDGE_LINES = 6;

function blocksOf(tree: Tree, top: Node): Node[] {
  const blocks: Node[] = [];
  walk(tree, top, (node) => {
    if (!node.chars || node.tag === TEXT) return false;
    const isWhole = node.isBlock && (STRUCTURES.has(node.tag) || node.ownChars > node.chars / 2);
    if (isWhole) blocks.push(node);
    return !isWhole;
  });
  return blocks;
}

function isText(node: Node): boolean {
  return node.prose > SHORTEST_PARAGRAPH || STRUCTURES.has(node.tag);
}

function isPreamble(node: Node, line: string): boolean {
  return !headingLevel(node) && !SENTENCE_END.test(line) && (node.tag !== "p" || DATELINE.test(line));
}

function isLeftover(node: Node, line: string): boolean {
  if (headingLevel(node)) return true;
  if (
    node.tag === "p" &&
    node.chars < LONGEST_APPEAL &&
    (node.linkChars > 0 || line.includes("@")) &&
    APPEAL.test(line)
  )
    return true;
  return !isText(node) && (line.endsWith(":") || (node.tag !== "p" && !SENTENCE_END.test(line)));
}

/** Whether a heading stands alone in a box whose links have been dropped. */
function headsDroppedLinks(tree: Tree, top: Node, heading: Node): boolean {
  let box = heading;
  while (box.parent && box.parent !== top && box.parent.chars === heading.chars && box.end - box.index < 20) {
    box = box.parent;
  }
  const following = tree.nodes.slice(heading.end, Math.min(box.end, heading.end + 50));
  return following.some((each) => each.dropped && each.linkChars > SHORTEST_TEASER);
}

/** Drops each heading whose section has been dropped, such as the one above a box of teasers. */
export function dropEmptyHeadings(tree: Tree, top: Node): void {
  measure(tree);
  walk(tree, top, (node) => {
    if (!headingLevel(node)) return node.chars > 0 && node.tag !== TEXT;
    node.dropped = node.tag !== "h1" && headsDroppedLinks(tree, top, node);
    return false;
  });
}

/** Drops the site's header above the headline, on a page where short lines may otherwise be content. */
export function dropAboveHeadline(tree: Tree, top: Node, headline: Node | null): void {
  if (headline?.tag !== "h1" || !top.contains(headline)) return;
  const above: Node[] = [];
  walk(tree, top, (node) => {
    if (node.end <= headline.index) above.push(node);
    return node.contains(headline) && node !== headline;
  });
  const chars = above.reduce((sum, node) => sum + node.chars, 0);
  if (chars < top.chars * 0.25 && proseOf(above) < chars / 2) for (const node of above) node.dropped ||= node.chars > 0;
}

/** Drops the bylines and dates before an article's first paragraph, and the labels and appeals after its last. */
export function trimEdges(tree: Tree, top: Node): void {
  measure(tree);
  const blocks = blocksOf(tree, top);
  const first = blocks.findIndex(isText);
  if (first < 0) return;
  const last = blocks.findLastIndex((node, i) => i === first || !isLeftover(node, labelOf(tree, node)));
  const preamble = blocks.slice(0, first).filter((node) => isPreamble(node, labelOf(tree, node)));
  for (const edge of [preamble, blocks.slice(last + 1)]) {
    if (edge.length <= MAX_EDGE_LINES) for (const node of edge) node.dropped = true;
  }
}
