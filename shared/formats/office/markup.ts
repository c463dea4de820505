// Office readers write plain HTML, so that one renderer makes the text and Markdown of every format.
import { decodeHTML } from "entities";
import { htmlToText } from "../html/extract-html.ts";
import type { Rendered } from "../html/inline-text.ts";
import { asMarkdown } from "../prose/as-markdown.ts";
import { lowered, raised } from "../prose/formulas.ts";

const SHIFTED = /<(su[bp])>((?:[^<]|<\/?(?:strong|em)>){0,500})<\/\1>/g;
/** A number that the renderer wrote for the list, followed by the same one from the item's text. */
const DOUBLED_NUMBER = /^([ >-]*(\d+)\. )\2\\\. /gm;

export interface ListPlace {
  level: number;
  /** As it is shown, such as "3." or "(b)". Undefined for a bullet. */
  label?: string | undefined;
}

export interface Block {
  html: string;
  list?: ListPlace | undefined;
}

export interface Cell {
  html: string;
  columns?: string | undefined;
}

/** Text and Markdown, in both of which raised digits stay apart from their number, and lists keep theirs. */
export function renderMarkup(html: string): Rendered {
  const { text, markdown } = htmlToText(spellOutShifted(html));
  return { text, markdown: markdown.replace(DOUBLED_NUMBER, "$1") };
}

export function renderPlain(source: string): Rendered {
  const text = source
    .replace(/\r\n?/g, "\n")
    .replace(/[^\S\n]+$/gm, "")
    .trim();
  return { text, markdown: asMarkdown(text.replace(/^[^\S\n]+/gm, "")) };
}

/** For a cell, which is one line with no markup. */
export function plainOf(html: string): string {
  return decodeHTML(spellOutShifted(html).replace(/<[^>]*>/g, ""));
}

function spellOutShifted(html: string): string {
  // A word processor may split one exponent into several runs.
  const whole = html.replace(/<\/(su[bp])><\1>/g, "");
  return whole.replace(SHIFTED, (_, tag: string, inner: string, at: number) => {
    const before = whole.slice(Math.max(0, at - 60), at).replace(/(?:<\/?(?:strong|em|a)\b[^>]*>)+$/, "");
    return escapeHtml((tag === "sup" ? raised : lowered)(before, decodeHTML(inner.replace(/<[^>]*>/g, ""))));
  });
}

export function escapeHtml(text: string): string {
  return text.replace(/[&<"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function wrap(tag: string, html: string): string {
  return html ? `<${tag}>${html}</${tag}>` : "";
}

export function link(url: string | undefined, html: string): string {
  return url ? `<a href="${escapeHtml(url)}">${html}</a>` : html;
}

export function table(rows: Cell[][]): string {
  const html = rows.map((cells, index) => {
    const tag = index === 0 ? "th" : "td";
    return wrap(
      "tr",
      cells.map((cell) => `<${tag} colspan="${Number(cell.columns) || 1}">${cell.html}</${tag}>`).join(""),
    );
  });
  return wrap("table", html.join(""));
}

/** Puts a list's or a heading's number at the start of its block. */
export function labelled(html: string, label: string | undefined): string {
  return label ? html.replace(/^(?:<(?:p|h\d)>)?/, (tag) => `${tag}${escapeHtml(label)} `) : html;
}

/** Word and PowerPoint have no lists, only paragraphs with a level. This nests them. */
export function joinBlocks(blocks: Block[]): string {
  const open: { level: number; tag: string }[] = [];
  const parts: string[] = [];
  for (const { html, list } of [...blocks.filter((block) => block.html), { html: "", list: undefined }]) {
    const level = list?.level ?? -1;
    // Markdown counts only in digits, so any other label follows a bullet.
    const number = /^(\d{1,8})\.$/.exec(list?.label ?? "")?.[1];
    const tag = number === undefined ? "ul" : "ol";
    for (let top = open.at(-1); top && (top.level > level || (top.level === level && top.tag !== tag)); ) {
      parts.push(`</li></${top.tag}>`);
      open.pop();
      top = open.at(-1);
    }
    if (list && open.at(-1)?.level === level) parts.push("</li><li>");
    else if (list) {
      parts.push(`<${tag} start="${number ?? 1}"><li>`);
      open.push({ level, tag });
    }
    parts.push(labelled(html, list?.label));
  }
  return parts.join("");
}
