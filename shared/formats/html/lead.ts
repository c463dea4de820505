import { isCaptioned } from "./prune.ts";
import { Role } from "./roles.ts";
import { commonAncestor, headingLevel, keepOnly, labelOf, type Node, TEXT, type Tree, walk } from "./tree.ts";

const SHORTEST_LEAD = 70;
/** A single line in the headline's own box is its subtitle, and no part of the text. */
const LONGEST_SUBTITLE = 115;
/** More text than this between a headline and a body means that they do not belong together. */
const MAX_CLUTTER = 600;

function isLeadText(tree: Tree, node: Node, headline: Node, body: Node): boolean {
  if (node.chars < LONGEST_SUBTITLE && node.parent === headline.parent && !node.parent?.contains(body)) return false;
  if (!node.isBlock || node.ownChars < SHORTEST_LEAD || node.linkChars > node.chars * 0.3) return false;
  return headingLevel(node) > 0 || /[.!?…。]/.test(labelOf(tree, node).slice(-40));
}

/**
 * Widens the text to what stands between the headline and the body in boxes of its own: a standfirst, a question
 * above its answers, the lead picture. Returns the element that holds them all.
 */
export function withLead(tree: Tree, body: Node, headline: Node | null): Node {
  if (!headline || headline.end > body.index) return body;
  const outer = commonAncestor(body, headline);
  const parts: Node[] = [];
  let clutter = 0;
  walk(tree, outer, (node) => {
    if (node.end <= headline.end || node.index >= body.index) return false;
    if (node.contains(headline) || node.contains(body)) return true;
    if (isCaptioned(tree, node)) node.role |= Role.caption;
    const isPart = node.tag === "img" || node.role & Role.caption || isLeadText(tree, node, headline, body);
    if (isPart) parts.push(node);
    else if (node.tag === TEXT) clutter += node.chars;
    return !isPart;
  });
  if (parts.length === 0 || clutter > MAX_CLUTTER) return body;
  keepOnly(tree, outer, [...parts, body]);
  for (const part of parts) part.dropped = (part.role & Role.caption) > 0;
  return outer;
}
