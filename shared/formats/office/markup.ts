// Office readers write plain HTML, so that one renderer makes the text and Markdown of every format.

export interface ListPlace {
  level: number;
  /** Undefined for a bullet. */
  number?: number | undefined;
}

export interface Block {
  html: string;
  list?: ListPlace | undefined;
}

export interface Cell {
  html: string;
  columns?: string | undefined;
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

/** Word and PowerPoint have no lists, only paragraphs with a level. This nests them. */
export function joinBlocks(blocks: Block[]): string {
  const open: { level: number; tag: string }[] = [];
  const parts: string[] = [];
  for (const { html, list } of [...blocks.filter((block) => block.html), { html: "", list: undefined }]) {
    const level = list?.level ?? -1;
    const tag = list?.number === undefined ? "ul" : "ol";
    for (let top = open.at(-1); top && (top.level > level || (top.level === level && top.tag !== tag)); ) {
      parts.push(`</li></${top.tag}>`);
      open.pop();
      top = open.at(-1);
    }
    if (list && open.at(-1)?.level === level) parts.push("</li><li>");
    else if (list) {
      parts.push(`<${tag} start="${list.number ?? 1}"><li>`);
      open.push({ level, tag });
    }
    parts.push(html);
  }
  return parts.join("");
}
