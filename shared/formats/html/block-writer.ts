import type { Rendered } from "./inline-text.ts";

/** Deeper lists and quotes are not indented further, which keeps the output in proportion to the input. */
const MAX_INDENTS = 10;

interface Indent {
  /** Starts the first line: a bullet, a number or ">". */
  marker: string;
  /** Starts every other line. */
  margin: string;
  isStarted: boolean;
  /** A picture starts an item in the Markdown alone. */
  hasText: boolean;
}

/** Joins blocks into plain text and Markdown, inside whatever list items and quotes are open. */
export class BlockWriter {
  private text = "";
  private markdown = "";
  private readonly indents: Indent[] = [];
  private wasInList = false;
  private textWasInList = false;

  openItem(marker: string): void {
    this.indents.push({ marker, margin: " ".repeat(marker.length), isStarted: false, hasText: false });
  }

  openQuote(): void {
    this.indents.push({ marker: "> ", margin: "> ", isStarted: false, hasText: false });
  }

  closeIndent(): void {
    this.indents.pop();
  }

  /** The next item belongs to another list, so a blank line comes before it. */
  endList(): void {
    if (this.indents.length === 0) this.wasInList = this.textWasInList = false;
  }

  write({ text, markdown }: Rendered): void {
    if (!text) return;
    const indents = this.indents.slice(0, MAX_INDENTS);
    const startsItem = indents.some((indent) => !indent.hasText && indent.marker !== "> ");
    if (this.text) this.text += startsItem && this.textWasInList ? "\n" : "\n\n";
    this.text += text;
    for (const indent of indents) indent.hasText = true;
    this.writeMarkdown(markdown);
    this.textWasInList = this.wasInList;
  }

  writeMarkdown(markdown: string): void {
    const indents = this.indents.slice(0, MAX_INDENTS);
    const startsItem = indents.some((indent) => !indent.isStarted && indent.marker !== "> ");
    if (this.markdown) {
      const margin = indents.map((indent) => (indent.isStarted ? indent.margin : "")).join("");
      this.markdown += startsItem && this.wasInList ? "\n" : `\n${margin.trimEnd()}\n`;
    }
    const first = indents.map((indent) => (indent.isStarted ? indent.margin : indent.marker)).join("");
    const rest = indents.map((indent) => indent.margin).join("");
    this.markdown += first + (rest ? markdown.replaceAll("\n", `\n${rest}`) : markdown);
    for (const indent of indents) indent.isStarted = true;
    this.wasInList = indents.some((indent) => indent.marker !== "> ");
  }

  result(): Rendered {
    return { text: this.text, markdown: this.markdown };
  }
}
