import type { Extraction } from "./document.ts";

export type PagedText = Pick<Extraction, "text" | "pages">;

/** An empty page keeps its number, with a span of no length. */
export function joinPages(pageTexts: string[]): PagedText {
  let text = "";
  const pages = pageTexts.map((page, index) => {
    if (text && page) text += "\n\n";
    text += page;
    return { number: index + 1, start: text.length - page.length, end: text.length };
  });
  return { text, pages };
}

/** "page 4", or "pages 2-5, 9". */
export function pagesPhrase(pages: number[]): string {
  const starts = pages.filter((page, index) => pages[index - 1] !== page - 1);
  const ends = pages.filter((page, index) => pages[index + 1] !== page + 1);
  const ranges = starts.map((start, index) => (start === ends[index] ? `${start}` : `${start}-${ends[index]}`));
  return `${pages.length === 1 ? "page" : "pages"} ${ranges.slice(0, 30).join(", ")}${ranges.length > 30 ? " and more" : ""}`;
}

/** At most `length` of the text, never half a character, with the pages that begin in it. */
export function cutText({ text: whole, pages }: PagedText, length: number): PagedText {
  if (whole.length <= length) return { text: whole, pages };
  const text = whole.slice(0, /[\ud800-\udbff]/.test(whole.charAt(length - 1)) ? length - 1 : length);
  const kept = pages.filter((page) => page.start < text.length);
  return { text, pages: kept.map((page) => ({ ...page, end: Math.min(page.end, text.length) })) };
}
