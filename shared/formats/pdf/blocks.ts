import { escapeMarkdown, fenceFor, headingLine, type Rendered } from "../html/inline-text.ts";
import { asMarkdown } from "../prose/as-markdown.ts";
import { joinWrapped } from "../prose/wrapped-lines.ts";
import type { Piece } from "./piece.ts";

export interface TextBlock {
  kind: "heading" | "paragraph" | "item" | "code";
  /** As printed. Those of a list item are without its marker. */
  lines: Piece[];
  /** Of a heading from 1, and of a list item from 0. */
  level?: number;
  /** A numbered item's, such as "3." or "(b)". */
  marker?: string | undefined;
}

export interface TableBlock {
  kind: "table";
  rows: string[][];
}

export type Block = TextBlock | TableBlock;

const MAX_LIST_DEPTH = 6;

/** One page as plain text, in which a table's row is a line of cells between tabs, and as Markdown. */
export function renderBlocks(blocks: Block[]): Rendered {
  const context = blocks.flatMap((block) => (block.kind === "table" ? [] : textsOf(block))).join("\n");
  const page = { text: "", markdown: "" };
  // The depth of the list item before, or -1.
  let depth = -1;
  for (const block of blocks) {
    const gap = page.text === "" ? "" : block.kind === "item" && depth >= 0 ? "\n" : "\n\n";
    depth = block.kind === "item" ? Math.min(block.level ?? 0, depth + 1, MAX_LIST_DEPTH) : -1;
    const { text, markdown } = block.kind === "table" ? renderRows(block.rows) : renderText(block, depth, context);
    if (text.trim() === "") continue;
    page.text += gap + text;
    page.markdown += gap + markdown;
  }
  return page;
}

export function textsOf(block: TextBlock): string[] {
  return block.lines.map((line) => line.text.trim());
}

function renderText(block: TextBlock, depth: number, context: string): Rendered {
  if (block.kind === "code") {
    const text = block.lines.map((line) => line.text.trimEnd()).join("\n");
    const fence = fenceFor(text, 3);
    return { text, markdown: `${fence}\n${text}\n${fence}` };
  }
  const text = joinWrapped(textsOf(block), context);
  if (block.kind === "heading") return { text, markdown: headingLine(block.level ?? 1, escapeMarkdown(text)) };
  if (block.kind === "paragraph") return { text, markdown: asMarkdown(text) };
  const { marker } = block;
  const numbered = marker ? `${marker} ${text}` : text;
  // Markdown counts only in digits, so "(b)" follows a bullet.
  const line = /^\d{1,9}[.)]$/.test(marker ?? "") ? `${marker} ${asMarkdown(text)}` : `- ${asMarkdown(numbered)}`;
  return { text: numbered, markdown: "    ".repeat(depth) + line };
}

function renderRows(rows: string[][]): Rendered {
  const width = Math.max(0, ...rows.map((row) => row.length));
  const line = (row: string[]): string =>
    `| ${Array.from({ length: width }, (_, column) => escapeMarkdown(row[column] ?? "")).join(" | ")} |`;
  const [header = [], ...body] = rows;
  return {
    text: rows.map((row) => row.join("\t").trimEnd()).join("\n"),
    markdown: [line(header), line(Array(width).fill("---")), ...body.map(line)].join("\n"),
  };
}
