// anydoc reads DOC, XLS, PPT and RTF. Its WebAssembly build runs on every platform.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import {
  type Block,
  type Document,
  type Format,
  type Inline,
  initSync,
  type List,
  type Table,
  toDocument,
} from "@firecrawl/anydoc-wasm";
import { codeOf, messageOf } from "../../../base/errors/larder-error.ts";
import { encrypted, limitExceeded } from "../../input.ts";
import { escapeHtml, joinBlocks, link, type Block as Paragraph, table, wrap } from "../markup.ts";
import { numeral, styleNamed } from "../numbering.ts";

initSync({
  module: readFileSync(createRequire(import.meta.url).resolve("@firecrawl/anydoc-wasm/anydoc_wasm_bg.wasm")),
});

export function convert(bytes: Uint8Array, format: Format): Document {
  try {
    return toDocument(bytes, format);
  } catch (error) {
    if (codeOf(error) === "encrypted") throw encrypted();
    if (codeOf(error) === "resourceLimit") throw limitExceeded(`The file is too intricate (${messageOf(error)})`);
    throw error;
  }
}

/** The document with its notes at the end. */
export function htmlOf({ blocks, notes }: Document): string {
  const writer = new Writer(notes.map((note) => note.id));
  const ending = notes.map((note, index) => writer.blocks(note.blocks).replace("<p>", `<p>[${index + 1}] `));
  return writer.blocks(blocks) + ending.join("");
}

/** The HTML of each cell. */
export function cellsOf({ grid }: Table, writer = new Writer([])): string[][] {
  return grid.map((row) => row.map(({ cell }) => writer.blocks(cell?.blocks ?? [])));
}

class Writer {
  readonly #noteIds: string[];

  constructor(noteIds: string[]) {
    this.#noteIds = noteIds;
  }

  blocks(blocks: Block[]): string {
    return blocks.map((block) => this.#block(block)).join("");
  }

  #block({ kind, level = 1, content = [], list, table: grid, blocks = [], text = "" }: Block): string {
    if (list) return joinBlocks(this.#items(list, 0));
    if (grid) return table(cellsOf(grid, this).map((row) => row.map((html) => ({ html }))));
    if (kind === "blockQuote") return wrap("blockquote", this.blocks(blocks));
    if (kind === "codeBlock") return wrap("pre", escapeHtml(text));
    return wrap(kind === "heading" ? `h${level}` : "p", this.#inlines(content) || escapeHtml(text));
  }

  #items({ marker, start, items }: List, level: number): Paragraph[] {
    return items.flatMap(({ blocks, markerLabel }, index) => {
      const label = marker === "bullet" ? undefined : (markerLabel ?? `${numeral(start + index, styleNamed(marker))}.`);
      const own = { html: this.blocks(blocks.filter((block) => !block.list)), list: { level, label } };
      return [own, ...blocks.flatMap((block) => (block.list ? this.#items(block.list, level + 1) : []))];
    });
  }

  #inlines(inlines: Inline[]): string {
    return inlines.map((inline) => this.#inline(inline)).join("");
  }

  #inline({ kind, text = "", style, content = [], target, noteId = "", checked }: Inline): string {
    if (kind === "lineBreak") return "<br>";
    if (kind === "noteRef") return `[${this.#noteIds.indexOf(noteId) + 1}]`;
    if (kind === "checkbox") return checked ? "☒" : "☐";
    if (kind === "link") return link(target?.kind === "external" ? target.value : undefined, this.#inlines(content));
    const html = style?.italic ? wrap("em", escapeHtml(text)) : escapeHtml(text);
    return style?.bold ? wrap("strong", html) : html;
  }
}
