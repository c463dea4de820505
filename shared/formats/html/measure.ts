import { headingLevel, type Node, TEXT, type Tree } from "./tree.ts";

/** Scripts from here up say in one character what Latin says in two or three. */
const FIRST_IDEOGRAPH = 0x2e80;

/** A line counts for nothing up to the first length, and in full from the second. */
const SHORT_LINE = 20;
const FULL_LINE = 85;

function visibleLength(text: string): number {
  let length = 0;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code > 32 && code !== 0xa0) length += code < FIRST_IDEOGRAPH ? 1 : 2;
  }
  return length;
}

/** Long lines with few links are running text; short ones count for less, and a row of links for nothing. */
function proseIn(block: Node, chars: number, linkChars: number): number {
  if (linkChars > chars * 0.7 || headingLevel(block)) return 0;
  const plain = chars - linkChars;
  if (block.tag === "pre") return chars;
  // Cells are short by nature, and a short paragraph is still more than a label.
  const floor = block.tag === "td" ? 0.5 : block.tag === "p" ? 0.2 : 0;
  return plain * Math.min(1, Math.max(floor, (plain - SHORT_LINE) / (FULL_LINE - SHORT_LINE)));
}

export function proseOf(nodes: Node[]): number {
  return nodes.reduce((sum, node) => sum + node.prose, 0);
}

/** Totals, bottom-up, the text that is not dropped. */
export function measure({ nodes }: Tree): void {
  const inLink = new Uint8Array(nodes.length);
  for (const node of nodes) {
    if (node.tag === TEXT) node.chars ||= visibleLength(node.text);
    else node.chars = 0;
    node.linkChars = node.prose = node.ownProse = node.ownChars = node.links = 0;
    inLink[node.index] = inLink[node.parent?.index ?? 0] || Number(node.tag === "a" && leadsAway(node));
  }
  const ownLinkChars = new Float64Array(nodes.length);
  for (let i = nodes.length - 1; i >= 0; i--) {
    const node = nodes[i];
    if (!node?.chars) continue;
    const isText = node.tag === TEXT;
    if (isText && inLink[i]) node.linkChars = node.chars;
    const chars = isText ? node.chars : node.ownChars;
    const linkChars = isText ? node.linkChars : (ownLinkChars[i] ?? 0);
    if (node.isBlock) {
      node.ownProse = proseIn(node, chars, linkChars);
      node.prose += node.ownProse;
    }
    const { parent } = node;
    if (!parent || node.dropped) continue;
    parent.chars += node.chars;
    parent.linkChars += node.linkChars;
    parent.prose += node.prose;
    parent.links += node.tag === "a" ? 1 : node.links;
    if (node.isBlock) continue;
    parent.ownChars += chars;
    ownLinkChars[parent.index] = (ownLinkChars[parent.index] ?? 0) + linkChars;
  }
}

function leadsAway(link: Node): boolean {
  const href = link.attribute("href");
  // A heading often links to itself.
  return href !== undefined && !(href.startsWith("#") && link.parent && headingLevel(link.parent));
}
