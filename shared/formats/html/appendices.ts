import { Role } from "./roles.ts";
import { COMMENTS_HEADING, MORE_HEADING } from "./stock-phrases.ts";
import { headingLevel, labelOf, type Node, TEXT, type Tree, walk } from "./tree.ts";

/** Bounds each search among siblings, so that a page of headings takes linear time. */
const MAX_STEPS = 200;

function nextWithText({ nodes }: Tree, parent: Node, from: number): Node | undefined {
  let node = nodes[from];
  for (let step = 0; node && node.index < parent.end && step < MAX_STEPS; step++) {
    if (node.chars && !node.dropped) return node;
    node = nodes[node.end];
  }
  return undefined;
}

function markSection(tree: Tree, heading: Node, role: number): void {
  let title = heading;
  while (title.parent?.parent && title.parent.chars === title.chars) title = title.parent;
  const { parent } = title;
  if (!parent) return;
  title.role |= role;
  // The heading's own box ends the section; without one, the article's next paragraph or heading does.
  const hasOwnBox = nextWithText(tree, parent, parent.index + 1) === title;
  let sibling = nextWithText(tree, parent, title.end);
  for (let count = 0; sibling && count < MAX_STEPS && !headingLevel(sibling); count++) {
    if (!hasOwnBox && (sibling.ownProse > 50 || (count > 0 && role === Role.chrome))) return;
    sibling.role |= role;
    sibling = nextWithText(tree, parent, sibling.end);
  }
}

function mayBeStyledAsHeading({ tag, chars, ownChars, linkChars }: Node): boolean {
  return (tag === "p" || tag === "div") && chars > 5 && chars < 45 && ownChars === chars && linkChars === 0;
}

/** Gives a role to what stands under a heading like "Related posts" or "12 comments", for pages whose names say nothing. */
export function markAppendices(tree: Tree, headline: Node | null): void {
  walk(tree, tree.root, (node) => {
    if (!headingLevel(node) && !mayBeStyledAsHeading(node)) return node.tag !== TEXT;
    if (node === headline || node.chars > 150) return false;
    const label = labelOf(tree, node);
    if (COMMENTS_HEADING.test(label)) markSection(tree, node, Role.comments);
    else if (MORE_HEADING.test(label)) markSection(tree, node, Role.chrome);
    return false;
  });
}
