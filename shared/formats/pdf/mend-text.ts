// LiteParse judges each line by its type, and so takes chart labels, captions and bold sentences for headings. It also
// ends a paragraph wherever the type changes, but not at an indent.
import { type Block, type TextBlock, textsOf } from "./blocks.ts";
import type { Piece } from "./piece.ts";

const SENTENCE_END = /[.!?:。！？]["'”’)]?\d{0,3}$/;
const CAPTION = /(?:^|\s)(?:Figure|Fig\.|Table|Chart|Diagram) ?\d+|^(?:Source|Note)s?:/;
const NUMBER_ALONE = /^(?:\d{1,2}|[IVX]{1,5})\.?$/;
const MAX_HEADING_LENGTH = 200;
/** The share of a page's height, at its top and bottom, in which small type is a header or footer. */
const MARGIN = 0.07;

export function mendText(blocks: Block[], pageHeight: number): Block[] {
  const filled = blocks.filter((block) => block.kind === "table" || block.lines.length > 0);
  const sizes = filled.flatMap((block) => (block.kind === "table" ? [] : block.lines.map((line) => line.size)));
  const bodySize = sizes.sort((a, b) => a - b)[sizes.length >> 1] ?? 0;
  const promoted = filled.map((block, index) => asHeading(block, filled[index + 1], bodySize) ?? block);
  const whole = join(promoted.flatMap(splitHeading), continuesHeading);
  const judged = whole.map((block, index): Block => {
    if (block.kind !== "heading") return block;
    const [{ baseline, size }] = block.lines as [Piece];
    const isInMargin = Math.min(baseline, pageHeight - baseline) < pageHeight * MARGIN && size < bodySize * 1.1;
    return isInMargin || readsAsProse(block, whole[index + 1]) ? { kind: "paragraph", lines: block.lines } : block;
  });
  return join(judged, continuesSentence).flatMap(splitParagraph);
}

/** LiteParse finds no headings on a coloured ground, which it takes for a figure. */
function asHeading(block: Block, next: Block | undefined, bodySize: number): TextBlock | undefined {
  if (block.kind !== "paragraph" || block.lines.length > 2 || !next) return undefined;
  const text = textsOf(block).join(" ");
  if (!/^[\p{Lu}\d].*\p{L}{3}/u.test(text) || text.length > 100 || /[.,;:]$/.test(text)) return undefined;
  const size = Math.min(...block.lines.map((line) => line.size));
  // A large first word opens its sentence.
  if (next.kind === "paragraph" && /^\p{Ll}/u.test(next.lines[0]?.text ?? "")) return undefined;
  if (size > bodySize * 1.5) return { kind: "heading", level: 1, lines: block.lines };
  const leadsProse =
    next.kind === "paragraph" && next.lines.length > 1 && !next.lines[0]?.isBold && dropBetween(block, next) < 3;
  const isBold = block.lines.every((line) => line.isBold) && size > bodySize * 0.9;
  return isBold && leadsProse && dropBetween(block, next) > 0
    ? { kind: "heading", level: 3, lines: block.lines }
    : undefined;
}

/** Merges each block with the one before where `continues` says so. A heading stays one. */
function join(blocks: Block[], continues: (above: TextBlock, block: TextBlock) => boolean): Block[] {
  const joined: Block[] = [];
  for (const block of blocks) {
    const above = joined.at(-1);
    if (above && above.kind !== "table" && block.kind !== "table" && continues(above, block)) {
      const kept = block.kind === "heading" ? block : above;
      joined[joined.length - 1] = { ...kept, lines: [...above.lines, ...block.lines] };
    } else joined.push(block);
  }
  return joined;
}

/** From the last line of `above` to the first of `block`, in line heights. */
function dropBetween(above: TextBlock, block: TextBlock): number {
  const [last, first] = [above.lines.at(-1), block.lines[0]] as [Piece, Piece];
  return (last.baseline - first.baseline) / Math.max(last.size, first.size);
}

function continuesHeading(above: TextBlock, block: TextBlock): boolean {
  if (block.kind !== "heading") return false;
  const drop = dropBetween(above, block);
  const [last, first] = [above.lines.at(-1), block.lines[0]] as [Piece, Piece];
  // A chapter's number is often set above its title.
  if (NUMBER_ALONE.test(textsOf(above).join(""))) return drop > -0.5 && drop < 2 && last.size > first.size * 0.7;
  const isAlike = Math.abs(last.size - first.size) < first.size * 0.08 && last.isBold === first.isBold;
  return above.kind === "heading" && isAlike && drop > 0.5 && drop < 1.45 && isWrappedFrom(last, first);
}

/** The lines of one heading are aligned: at the left, perhaps past its number, in the middle or at the right. */
export function isWrappedFrom(above: Piece, line: Piece): boolean {
  const [left, right] = [(line.left - above.left) / line.size, (line.right - above.right) / line.size];
  const isAligned = (left > -1 && left < 4) || Math.abs(left + right) < 2 || Math.abs(right) < 1;
  return isAligned && !/^\d+\.(?:\d|\s)/.test(line.text);
}

function splitHeading(block: Block): Block[] {
  if (block.kind !== "heading") return [block];
  return split(block, (above, line) => (isWrappedFrom(above, line) ? undefined : { ...block, lines: [line] }));
}

/** Cuts a block wherever `start` makes a new one of a line. */
function split(block: TextBlock, start: (above: Piece, line: Piece) => TextBlock | undefined): TextBlock[] {
  const blocks: TextBlock[] = [{ ...block, lines: [] }];
  for (const [index, line] of block.lines.entries()) {
    const above = block.lines[index - 1];
    const started = above && start(above, line);
    if (started) blocks.push(started);
    else blocks.at(-1)?.lines.push(line);
  }
  return blocks;
}

function readsAsProse(heading: TextBlock, next: Block | undefined): boolean {
  const text = textsOf(heading).join(" ");
  const words = text.split(" ");
  const numbers = words.filter((word) => !/\p{L}/u.test(word)).length;
  if (!/\p{L}/u.test(text) || (numbers > 2 && numbers >= words.length * 0.4)) return true;
  if (text.length > MAX_HEADING_LENGTH || CAPTION.test(text)) return true;
  if (words.length > 8 && /[.,;]$/.test(text)) return true;
  return next?.kind === "paragraph" && words.length > 4 && continuesSentence({ ...heading, kind: "paragraph" }, next);
}

function continuesSentence(above: TextBlock, block: TextBlock): boolean {
  if (block.kind !== "paragraph" || (above.kind !== "paragraph" && above.kind !== "item")) return false;
  const [last, first] = [above.lines.at(-1), block.lines[0]] as [Piece, Piece];
  const isAlike = Math.abs(last.size - first.size) < first.size * 0.2;
  const isWrapped = last.right - last.left > last.size * 8 && !SENTENCE_END.test(last.text.trim());
  return isAlike && isWrapped && /^\p{Ll}/u.test(first.text) && dropBetween(above, block) < 2.2;
}

function itemOf([first, ...rest]: Piece[], level: number): TextBlock | undefined {
  const [mark, marker] = /^(?:[•◦▪●○■]|(\d{1,3}[.)])\s)\s*(?=\S)/.exec(first?.text ?? "") ?? [];
  if (!first || !mark) return undefined;
  return { kind: "item", level, marker, lines: [{ ...first, text: first.text.slice(mark.length) }, ...rest] };
}

/** An indent starts a paragraph, and a bullet or the list's next number an item. */
function splitParagraph(block: Block): Block[] {
  if (block.kind !== "paragraph" && block.kind !== "item") return [block];
  const whole = (block.kind === "paragraph" && itemOf(block.lines, 0)) || block;
  let number = Number.parseInt(whole.marker ?? "", 10);
  return split(whole, (above, line) => {
    const item = itemOf([line], block.level ?? 0);
    if (item && (!item.marker || Number.parseInt(item.marker, 10) === number + 1)) {
      number++;
      return item;
    }
    const indent = (line.left - above.left) / line.size;
    const isIndented = whole.kind === "paragraph" && indent > 0.6 && indent < 5 && SENTENCE_END.test(above.text.trim());
    return isIndented ? { kind: "paragraph", lines: [line] } : undefined;
  });
}
