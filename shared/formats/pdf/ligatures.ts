import type { TextItem, TextMarkedContent } from "pdfjs-dist/types/src/display/api.js";
import { AnnotationMode, OPS, type PDFPageProxy } from "./pdfjs.ts";

type Items = (TextItem | TextMarkedContent)[];

/** The letters and marks that pdf.js reverses. Arabic digits keep their order. */
const LETTER = /[\u05d0-\u05f2\u0591-\u05c7\u0620-\u065f\u066e-\u06d5\u0700-\u08ac\ufb50-\ufdff\ufe70-\ufefc]/g;
/** A font with ligatures shows one long before this, and listing a page's glyphs also decodes its images. */
const LETTERS_TO_TRY = 3000;

/**
 * pdf.js reverses a right-to-left run letter by letter, and so also the letters of a glyph that stands for several.
 * Makes the function that puts those back, for the pages of one document.
 */
export function ligatureMender(): (page: PDFPageProxy, items: Items) => Promise<Items> {
  let [tried, found] = [0, false];
  return async (page, items) => {
    if (!found && tried > LETTERS_TO_TRY) return items;
    if (!items.some((item) => "str" in item && item.str.search(LETTER) >= 0)) return items;
    const glyphs = await glyphsOf(page);
    tried += glyphs.length;
    if (glyphs.every((glyph) => glyph.length === 1)) return items;
    found = true;
    return mended(items, glyphs);
  };
}

/** The letters of each right-to-left glyph, in the order in which the glyphs are drawn. */
async function glyphsOf(page: PDFPageProxy): Promise<string[]> {
  const { fnArray, argsArray } = await page.getOperatorList({ annotationMode: AnnotationMode.DISABLE });
  const shown: ({ unicode?: string } | null)[] = fnArray.flatMap((op, at) =>
    op === OPS.showText ? argsArray[at][0] : [],
  );
  return shown.map((glyph) => lettersOf(glyph?.unicode ?? "")).filter(Boolean);
}

function mended(items: Items, glyphs: string[]): Items {
  const [drawn, corrected] = [glyphs.join(""), glyphs.map(reversed).join("")];
  let next = 0;
  const mend = (run: string): string => {
    const letters = reversed(lettersOf(run));
    // Searched for, since glyphs off the page are drawn but are not in the text.
    const at = drawn.indexOf(letters, next);
    if (at < 0) return run;
    next = at + letters.length;
    let last = next;
    return run.replace(LETTER, () => corrected.charAt(--last));
  };
  return items.map((item) => {
    if (!("str" in item)) return item;
    // In a left-to-right item, each stretch between Latin letters was reversed where it stands.
    return { ...item, str: item.dir === "rtl" ? mend(item.str) : item.str.replace(/\P{Script=Latin}+/gu, mend) };
  });
}

function lettersOf(text: string): string {
  return text.match(LETTER)?.join("") ?? "";
}

function reversed(text: string): string {
  return [...text].reverse().join("");
}
