import { decodeHTML, decodeHTMLAttribute } from "entities/decode";

export const TEXT = "#text";

/** A set from a list written with spaces between its words. */
export function setOf(words: string): ReadonlySet<string> {
  return new Set(words.trim().split(/\s+/));
}

const BLOCKS = setOf(`
  address article aside blockquote body caption center dd details dialog dir div dl dt fieldset figcaption figure
  footer form h1 h2 h3 h4 h5 h6 header hgroup hr legend li main menu nav noscript ol p pre section summary table
  tbody td tfoot th thead tr ul`);

/**
 * An element or a run of text. A page's nodes lie in one array in document order, so a subtree is the range from
 * `index` to `end`: every pass is a loop, and no depth of nesting can overflow the stack.
 */
export class Node {
  readonly tag: string;
  readonly parent: Node | null;
  readonly index: number;
  readonly isBlock: boolean;
  /** The index after the last descendant. */
  end: number;
  text = "";
  /** Names and undecoded values in turn. Most are never read, so they are decoded on demand. */
  attributes: string[] | null = null;
  /** Left out of the output, with its descendants. */
  dropped = false;
  /** A sum of `Role` flags. */
  role = 0;
  /** Visible characters in the subtree, as last measured. */
  chars = 0;
  /** Those of them that are in links. */
  linkChars = 0;
  /** Those of them that read as running text. */
  prose = 0;
  /** The running text that lies directly in this block, not in a block within it. */
  ownProse = 0;
  /** Likewise for all visible characters. */
  ownChars = 0;
  /** The number of links in the subtree that have text. */
  links = 0;

  constructor(tag: string, parent: Node | null, index: number) {
    this.tag = tag;
    this.parent = parent;
    this.index = index;
    this.isBlock = BLOCKS.has(tag);
    this.end = index + 1;
  }

  static isBlockTag(tag: string): boolean {
    return BLOCKS.has(tag);
  }

  attribute(name: string): string | undefined {
    const { attributes } = this;
    if (!attributes) return undefined;
    for (let i = 0; i < attributes.length; i += 2) {
      if (attributes[i] !== name) continue;
      const value = attributes[i + 1] ?? "";
      return value.includes("&") ? decodeHTMLAttribute(value) : value;
    }
    return undefined;
  }

  /** True of the node itself too. */
  contains(other: Node): boolean {
    return other.index >= this.index && other.index < this.end;
  }
}

export interface Tree {
  /** Stands for `<html>` and `<body>` together, and has the attributes of both. */
  root: Node;
  nodes: Node[];
}

/** Puts a run of text in the place of an element and all that it holds. */
export function replaceWithText({ nodes }: Tree, element: Node, text: string): void {
  for (const node of nodes.slice(element.index, element.end)) node.dropped = true;
  const run = new Node(TEXT, element.parent, element.index);
  run.end = element.end;
  run.text = text;
  nodes[element.index] = run;
}

/** The nodes under `top`, dropped or not, as far as `limit`. */
export function nodesUnder({ nodes }: Tree, top: Node, limit = Number.POSITIVE_INFINITY): Node[] {
  return nodes.slice(top.index + 1, Math.min(top.end, top.index + 1 + limit));
}

export function decodeText(text: string): string {
  return text.includes("&") ? decodeHTML(text) : text;
}

export function collapseSpaces(text: string): string {
  return text.replace(/\s+/g, " ").trim();
}

/** 1 to 6 for a heading, else 0. */
export function headingLevel({ tag }: Node): number {
  return tag.length === 2 && tag[0] === "h" ? Number(tag[1]) || 0 : 0;
}

export function commonAncestor(a: Node, b: Node): Node {
  let ancestor = a;
  while (ancestor.parent && !ancestor.contains(b)) ancestor = ancestor.parent;
  return ancestor;
}

export function childrenOf({ nodes }: Tree, parent: Node): Node[] {
  const children: Node[] = [];
  for (let child = nodes[parent.index + 1]; child && child.index < parent.end; child = nodes[child.end]) {
    children.push(child);
  }
  return children;
}

/** Visits `top` and those of its descendants that are not dropped. Returning false skips a node's subtree. */
export function walk({ nodes }: Tree, top: Node, visit: (node: Node) => boolean | undefined): void {
  let node: Node | undefined = top;
  while (node && node.index < top.end) {
    const enter: boolean = (node === top || !node.dropped) && visit(node) !== false && (node === top || !node.dropped);
    node = nodes[enter ? node.index + 1 : node.end];
  }
}

/** Drops all under `top` but `parts`, which are in the page's order and do not hold one another. */
export function keepOnly(tree: Tree, top: Node, parts: Node[]): void {
  let next = 0;
  walk(tree, top, (node) => {
    while ((parts[next]?.end ?? Number.POSITIVE_INFINITY) <= node.index) next++;
    const part = parts[next];
    if (part && node.contains(part)) return node !== part;
    node.dropped = true;
    return false;
  });
}

const LABEL_NODES = 200;

/** The text of a heading, byline or the like, on one line. It reads a bounded number of nodes, so passes stay linear. */
export function labelOf({ nodes }: Tree, top: Node): string {
  const end = Math.min(top.end, top.index + LABEL_NODES);
  let text = "";
  for (let node = nodes[top.index]; node && node.index < end; ) {
    const skipped: boolean = node !== top && node.dropped;
    if (!skipped && node.tag === TEXT) text += node.text.slice(0, 1000);
    else if (node.isBlock || node.tag === "br") text += " ";
    node = nodes[skipped ? node.end : node.index + 1];
  }
  return collapseSpaces(text);
}
