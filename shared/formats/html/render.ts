import { BlockWriter } from "./block-writer.ts";
import { fenceFor, headingLine, InlineText, PLAIN, type Rendered, type Style } from "./inline-text.ts";
import { linkTarget } from "./links.ts";
import type { Illustration } from "./pictures.ts";
import { holdsData, isCell, TableGrid } from "./table-grid.ts";
import { headingLevel, type Node, TEXT, type Tree, walk } from "./tree.ts";

const CODE_LANGUAGE = /(?:^|\s)(?:language|lang|highlight-source)-([\w+#-]{1,20})/;

function codeBlock(tree: Tree, pre: Node): Rendered {
  const parts: string[] = [];
  let language: string | undefined;
  walk(tree, pre, (node) => {
    if (node.tag === TEXT) parts.push(node.text);
    else if (node.tag === "br" || (node.isBlock && !parts.at(-1)?.endsWith("\n"))) parts.push("\n");
    if (node.tag === "pre" || node.tag === "code") language ??= CODE_LANGUAGE.exec(node.attribute("class") ?? "")?.[1];
    return true;
  });
  const text = parts.join("").replace(/\r\n?/g, "\n").replace(/^\n+/, "").trimEnd();
  const fence = fenceFor(text, 3);
  return { text, markdown: `${fence}${language ?? ""}\n${text}\n${fence}` };
}

class Renderer {
  private readonly tree: Tree;
  private readonly base: string | null;
  private readonly writer = new BlockWriter();
  private readonly inline = new InlineText();
  /** What to do at the end of each open element, innermost last. */
  private readonly endings: { end: number; action: () => void }[] = [];
  private style = PLAIN;
  private heading = 0;
  private nextNumber: number | null = null;
  private grid: TableGrid | null = null;
  private inCell = false;
  /** The node that comes next unless it was dropped. */
  private nextIndex = 0;

  /** Those that are still to be written, the next one last. */
  private readonly illustrations: Illustration[];
  private position = 0;

  constructor(tree: Tree, base: string | null, illustrations: Illustration[]) {
    this.illustrations = illustrations.toReversed();
    this.tree = tree;
    this.base = base;
  }

  render(top: Node): Rendered {
    walk(this.tree, top, (node) => this.enter(node));
    this.endBefore(top.end);
    this.position = top.end;
    this.flush();
    return this.writer.result();
  }

  private enter(node: Node): boolean {
    this.endBefore(node.index);
    this.position = node.index;
    if (this.inline.isEmpty) this.illustrate();
    const skipped = this.nextIndex < node.index ? this.tree.nodes[this.nextIndex] : undefined;
    if (skipped?.isBlock) this.partAtDroppedBlock();
    else if (skipped?.tag === TEXT) this.inline.add(" ", this.style);
    this.nextIndex = node.tag === "pre" || node.tag === TEXT ? node.end : node.index + 1;
    if (node.tag === TEXT) this.inline.add(node.text, this.style);
    else if (node.tag === "br") this.breakLine();
    else if (!node.isBlock) this.enterInline(node);
    else if (this.inCell) {
      this.breakLine();
      this.atEnd(node, () => this.breakLine());
    } else {
      this.flush();
      if (node.tag === "pre") this.writer.write(codeBlock(this.tree, node));
      else this.enterBlock(node);
      this.atEnd(node, () => this.flush());
    }
    return node.tag !== "pre";
  }

  private enterInline(node: Node): void {
    const { tag } = node;
    if (tag === "a") this.restyle(node, { href: linkTarget(node.attribute("href"), this.base) });
    else if (tag === "code" || tag === "kbd" || tag === "samp" || tag === "tt") this.restyle(node, { code: true });
    else if ((tag === "strong" || tag === "b") && !this.heading) this.restyle(node, { strong: true });
    else if (tag === "em" || tag === "i") this.restyle(node, { emphasis: true });
  }

  private enterBlock(node: Node): void {
    const { tag } = node;
    if (headingLevel(node)) {
      this.heading = headingLevel(node);
      this.atEnd(node, () => {
        this.heading = 0;
      });
    } else if (tag === "ul" || tag === "ol") this.enterList(node);
    else if (tag === "li" || tag === "blockquote") {
      if (tag === "blockquote") this.writer.openQuote();
      else this.writer.openItem(this.nextNumber === null ? "- " : `${this.nextNumber++}. `);
      this.atEnd(node, () => this.writer.closeIndent());
    } else if (tag === "table" && holdsData(this.tree, node)) this.enterTable(node);
    else if (tag === "tr") this.grid?.startRow();
    else if (isCell(node) && this.grid) {
      this.inCell = true;
      this.atEnd(node, () => {
        this.grid?.addCell(node, this.inline.take(true));
        this.inCell = false;
      });
    }
  }

  private enterList(list: Node): void {
    const outer = this.nextNumber;
    const start = list.attribute("start") ?? "";
    this.nextNumber = list.tag === "ol" ? Number(/^\d{1,8}$/.test(start) ? start : 1) : null;
    this.atEnd(list, () => {
      this.nextNumber = outer;
      this.writer.endList();
    });
  }

  private enterTable(table: Node): void {
    const grid = new TableGrid();
    this.grid = grid;
    this.atEnd(table, () => {
      this.writer.write(grid.render());
      this.grid = null;
    });
  }

  private restyle(node: Node, change: Partial<Style>): void {
    const outer = this.style;
    this.style = { ...outer, ...change };
    this.atEnd(node, () => {
      this.style = outer;
    });
  }

  private breakLine(): void {
    if (this.inCell || this.heading) this.inline.add(" ", this.style);
    else if (!this.inline.breakLine()) this.flush();
  }

  /** The text on either side of a block that is left out must not run together. */
  private partAtDroppedBlock(): void {
    if (this.inCell) this.breakLine();
    else this.flush();
  }

  private flush(): void {
    if (this.inCell) return;
    if (!this.inline.isEmpty) {
      const { text, markdown } = this.inline.take();
      this.writer.write({ text, markdown: this.heading ? headingLine(this.heading, markdown) : markdown });
    }
    this.illustrate();
  }

  /** Writes the pictures passed so far. One inside a paragraph or a table follows it, so the text is not cut. */
  private illustrate(): void {
    while (!this.grid && (this.illustrations.at(-1)?.index ?? Number.POSITIVE_INFINITY) <= this.position) {
      this.writer.writeMarkdown(this.illustrations.pop()?.markdown ?? "");
    }
  }

  private atEnd(node: Node, action: () => void): void {
    this.endings.push({ end: node.end, action });
  }

  private endBefore(index: number): void {
    while ((this.endings.at(-1)?.end ?? Number.POSITIVE_INFINITY) <= index) this.endings.pop()?.action();
  }
}

/** Writes what is not dropped under `top` as plain text and as Markdown. Links are resolved against `base`. */
export function render(tree: Tree, top: Node, base: string | null, illustrations: Illustration[] = []): Rendered {
  return new Renderer(tree, base, illustrations).render(top);
}
