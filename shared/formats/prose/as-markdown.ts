import { escapeMarkdown } from "../html/inline-text.ts";

const LINE_MARKUP = /^(?:[#>+=-]|(\d{1,9})([.)])(?=\s|$))/gm;

/** Plain text as Markdown that shows the same, with its line breaks. */
export function asMarkdown(text: string): string {
  return escapeMarkdown(text)
    .replace(LINE_MARKUP, (mark, number, dot) => (number ? `${number}\\${dot}` : `\\${mark}`))
    .replace(/(?<=\S)\n(?=\S)/g, "  \n");
}
