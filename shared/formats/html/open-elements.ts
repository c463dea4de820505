import { GiveUp } from "../../base/errors/step-errors.ts";
import { headingLevel, Node, setOf, type Tree } from "./tree.ts";

/** Pages that never close a tag reach a few thousand levels; only generated input goes further. */
export const MAX_NESTING = 10_000;

const TABLE_PARTS = setOf("table caption thead tbody tfoot tr td th");
/** Inline elements whose end tag also ends the blocks left open inside them. */
const FIRM_INLINES = setOf("a button label select svg math template object video audio");

/** Builds the tree, ending elements that a page leaves open as a browser would. Each step takes constant time. */
export class OpenElements {
  readonly tree: Tree;
  private current: Node;
  private depth = 0;
  private readonly byTag = new Map<string, Node[]>();
  private readonly blocks: Node[] = [];

  constructor() {
    this.current = new Node("body", null, 0);
    this.tree = { root: this.current, nodes: [this.current] };
  }

  get tag(): string {
    return this.current.tag;
  }

  /** In SVG or MathML, where any element may close itself. */
  get isForeign(): boolean {
    return this.innermost("svg") > 0 || this.innermost("math") > 0;
  }

  /** Adds a node that has no children. */
  append(tag: string): Node {
    const node = new Node(tag, this.current, this.tree.nodes.length);
    this.tree.nodes.push(node);
    return node;
  }

  open(tag: string): Node {
    this.closeImpliedBy(tag);
    if (++this.depth > MAX_NESTING) {
      const message = `The page nests elements more than ${MAX_NESTING} deep, which is the limit. Repair its markup.`;
      throw new GiveUp("LIMIT_EXCEEDED", message);
    }
    const node = this.append(tag);
    const sameTag = this.byTag.get(tag);
    if (sameTag) sameTag.push(node);
    else this.byTag.set(tag, [node]);
    if (node.isBlock) this.blocks.push(node);
    this.current = node;
    return node;
  }

  close(tag: string): void {
    if (tag === this.current.tag) {
      this.closeFrom(this.current.index);
      return;
    }
    const block = this.blocks.at(-1);
    const node = block && headingLevel(block) && /^h[1-6]$/.test(tag) ? block : this.byTag.get(tag)?.at(-1);
    if (!node) return;
    // A stray end tag must not end the table or the block that it stands in.
    const table = this.innermost("table");
    const inCell = Math.max(this.innermost("td"), this.innermost("th")) > table;
    if (table > node.index && (inCell || TABLE_PARTS.has(tag))) return;
    const isFirm = node.isBlock || FIRM_INLINES.has(tag) || tag.includes("-");
    if (isFirm || !block || block.index < node.index) this.closeFrom(node.index);
  }

  finish(): Tree {
    this.closeFrom(1);
    this.tree.root.end = this.tree.nodes.length;
    return this.tree;
  }

  private closeImpliedBy(tag: string): void {
    switch (tag) {
      case "li":
        this.closeWithin("li", Math.max(this.innermost("ul"), this.innermost("ol"), this.innermost("table")));
        break;
      case "dd":
      case "dt":
        for (const each of ["dd", "dt"]) this.closeWithin(each, this.innermost("dl"));
        break;
      case "tr":
      case "td":
      case "th":
        for (const each of ["td", "th", tag]) this.closeWithin(each, this.innermost("table"));
        break;
      case "a":
      case "button":
      case "option":
        this.closeWithin(tag, this.blocks.at(-1)?.index ?? 0);
        return;
    }
    const block = this.blocks.at(-1);
    if (!block || tag === "noscript" || !Node.isBlockTag(tag)) return;
    if (block.tag === "p" || (headingLevel(block) && /^h[1-6]$/.test(tag))) this.closeFrom(block.index);
  }

  private innermost(tag: string): number {
    return this.byTag.get(tag)?.at(-1)?.index ?? 0;
  }

  private closeWithin(tag: string, scope: number): void {
    const index = this.innermost(tag);
    if (index > scope) this.closeFrom(index);
  }

  private closeFrom(index: number): void {
    while (this.current.parent && this.current.index >= index) {
      this.current.end = this.tree.nodes.length;
      this.byTag.get(this.current.tag)?.pop();
      if (this.current.isBlock) this.blocks.pop();
      this.current = this.current.parent;
      this.depth--;
    }
  }
}
