import { measure } from "./measure.ts";
import { APPEAL, DATELINE } from "./stock-phrases.ts";
import { headingLevel, labelOf, type Node, setOf, TEXT, type Tree, walk } from "./tree.ts";

const STRUCTURES = setOf("table pre blockquote ul ol dl");
const SENTENCE_END = /[.!?。！？]["”’)]?$/;
const SHORTEST_PARAGRAPH = 60;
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
