export interface Style {
  href: string | null;
  strong: boolean;
  emphasis: boolean;
  code: boolean;
}

export interface Rendered {
  text: string;
  markdown: string;
}

export const PLAIN: Style = { href: null, strong: false, emphasis: false, code: false };

const MARKUP = /[\\`*[\]<|~]|&(?=#?\w{1,32};)|(?<![a-zA-Z0-9])_|_(?![a-zA-Z0-9])/g;
const LINE_MARKUP = /^(?:[#>+=-]|(\d{1,9})([.)])(?=\s|$))/gm;

export function escapeMarkdown(text: string): string {
  return text.replace(MARKUP, "\\$&");
}

/** A run of backticks that is longer than any in `code`. */
export function fenceFor(code: string, shortest: number): string {
  let length = shortest;
  for (const [run] of code.matchAll(/`+/g)) length = Math.max(length, run.length + 1);
  return "`".repeat(length);
}

/** A "#" after a space would be read as the heading's closing mark. */
export function headingLine(level: number, markdown: string): string {
  return `${"#".repeat(level)} ${markdown.replace(/(?<=^| )#+$/, "\\$&")}`;
}

function codeSpan(code: string): string {
  const fence = fenceFor(code, 1);
  const padding = fence.length > 1 ? " " : "";
  return fence + padding + code + padding + fence;
}

function styled(text: string, style: Style, inCell: boolean): string {
  // A bar would end the cell even inside a code span.
  let markdown = style.code && !(inCell && text.includes("|")) ? codeSpan(text) : escapeMarkdown(text);
  const stars = style.code ? "" : (style.strong ? "**" : "") + (style.emphasis ? "*" : "");
  markdown = stars + markdown + stars;
  return style.href ? `[${markdown}](${style.href})` : markdown;
}

function isSameStyle(a: Style, b: Style): boolean {
  return a.href === b.href && a.code === b.code && (a.code || (a.strong === b.strong && a.emphasis === b.emphasis));
}

/** Gathers the text of one paragraph, heading or cell, and collapses white space as a browser does. */
export class InlineText {
  private runs: { gap: string; text: string; style: Style }[] = [];
  private gap = "";

  get isEmpty(): boolean {
    return this.runs.length === 0;
  }

  add(source: string, style: Style): void {
    const spaced = source.replace(/\s{2,}|[^\S ]/g, " ");
    const text = spaced.trim();
    if (spaced.startsWith(" ")) this.gap ||= " ";
    if (!text) return;
    const last = this.runs.at(-1);
    if (last && this.gap !== "\n" && isSameStyle(last.style, style)) last.text += this.gap + text;
    else this.runs.push({ gap: last ? this.gap : "", text, style });
    this.gap = spaced.endsWith(" ") ? " " : "";
  }

  /** False when the line is already broken: two breaks in a row part paragraphs. */
  breakLine(): boolean {
    const isFirst = this.gap !== "\n";
    this.gap = "\n";
    return isFirst;
  }

  /** Returns what was gathered and starts afresh. */
  take(inCell = false): Rendered {
    let text = "";
    const parts: string[] = [];
    for (const run of this.runs) {
      text += run.gap + run.text;
      // "!" before a link would make it an image, which loads by itself.
      if (run.style.href && !run.gap) parts.push(parts.pop()?.replace(/!$/, "\\!") ?? "");
      parts.push((run.gap === "\n" ? "  \n" : run.gap) + styled(run.text, run.style, inCell));
    }
    this.runs = [];
    this.gap = "";
    const markdown = parts.join("");
    if (inCell) return { text, markdown };
    return {
      text,
      markdown: markdown.replace(LINE_MARKUP, (mark, number, dot) => (number ? `${number}\\${dot}` : `\\${mark}`)),
    };
  }
}
