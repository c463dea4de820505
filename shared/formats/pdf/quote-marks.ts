// LiteParse writes every quotation mark as a straight one. A document keeps to one style, so pdf.js is asked once which.
import type { Block } from "./blocks.ts";
import type { PDFPageProxy } from "./pdfjs.ts";

const OPENING = /(?<=^|[\s([])"(?=\S)/g;

/** Makes the function that puts a document's own double quotes and apostrophes back into its pages. */
export function quoteMender(): (blocks: Block[], open: () => Promise<PDFPageProxy>) => Promise<void> {
  let mend: ((text: string) => string) | undefined;
  return async (blocks, open) => {
    const lines = blocks.flatMap((block) => (block.kind === "table" || block.kind === "code" ? [] : block.lines));
    if (!mend && lines.some((line) => line.text.includes('"'))) {
      const { items } = await (await open()).getTextContent();
      mend = menderFor(items.map((item) => ("str" in item ? item.str : "")).join(""));
    }
    for (const line of lines) line.text = mend?.(line.text) ?? line.text;
  };
}

/** `sample` is a page as it is printed. One that has straight marks of its own is left as it is. */
function menderFor(sample: string): (text: string) => string {
  if (sample.includes('"') || !/[“”„]/.test(sample)) return String;
  const opening = sample.includes("„") ? "„" : "“";
  const closing = opening === "„" && !sample.includes("”") ? "“" : "”";
  const apostrophe = sample.includes("'") ? "'" : "’";
  return (text) =>
    text
      .replace(OPENING, opening)
      .replaceAll('"', closing)
      .replace(/(?<=\p{L})'(?=\p{L})/gu, apostrophe);
}
