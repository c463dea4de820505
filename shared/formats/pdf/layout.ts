// Turns LiteParse's page into blocks. Its blocks give the structure and its items the text, so that what it leaves
// out of every block can be found and put back.
import type { Block, TextBlock } from "./blocks.ts";
import { contains, isLevel, keyOf, linesOfItems, lineUp } from "./items.ts";
import type { LayoutBlock, ParsedPage, Rect, TextItem } from "./liteparse.ts";
import { mendText } from "./mend-text.ts";
import { findSmallTables } from "./small-tables.ts";
import { belongsTo, tableOf } from "./tables.ts";

const BULLET = /^[^\p{L}\p{N}\s]$|^o$/u;

interface Placed {
  block: LayoutBlock;
  items: TextItem[];
  /** Its items spell its text, in order. If not, the block's own text is used. */
  isExact: boolean;
}

export function blocksOfPage(page: ParsedPage): Block[] {
  const free = new Set(page.textItems.filter((item) => item.text.trim()));
  const placed = placeItems(page, free);
  const exact = placed.filter(({ isExact }) => isExact);
  moveDropCaps(exact.map(({ items }) => items));
  // LiteParse may take the last columns of a table for a column of the page.
  const tables = placed.filter(({ block }) => block.kind === "table");
  for (const { items } of exact) {
    if (tables.some((table) => belongsTo(table.block, table.items, items)))
      for (const item of items.splice(0)) free.add(item);
  }
  const prose = exact.filter(({ block }) => block.kind === "paragraph" || block.kind === "grid_fallback");
  const small = findSmallTables(page.textItems, new Set(prose.flatMap(({ items }) => items)));
  const inSmall = new Set(small.flatMap(({ items }) => items));

  const groups = placed.flatMap(({ block, items, isExact }) => {
    const top = block.bbox?.y ?? 0;
    if (block.kind === "table") return { top, blocks: tableOf(block, items, free, page) };
    const own = isExact ? items.filter((item) => !inSmall.has(item)) : [];
    return isExact && own.length === 0 ? [] : { top, blocks: textOf(block, own, page) };
  });
  const insert = ([first]: TextItem[], block: Block): void => {
    const top = first?.y ?? 0;
    groups.splice(groups.findLastIndex((group) => group.top <= top) + 1, 0, { top, blocks: [block] });
  };
  for (const { items, rows } of small) insert(items, { kind: "table", rows });
  for (const items of lineUp([...free])) insert(items, { kind: "paragraph", lines: linesOfItems(items, page) });
  return mendText(
    groups.flatMap((group) => group.blocks),
    page.height,
  );
}

/** Gives each block its items, which leave `free`. */
function placeItems(page: ParsedPage, free: Set<TextItem>): Placed[] {
  const found = (page.blocks ?? []).filter((block) => block.kind !== "rule" && block.kind !== "figure");
  const texts = found.filter((block) => block.kind !== "table");
  const spelled = new Map(texts.map((block) => [block, takeInOrder(block, block.bbox, free)]));
  // The box of a wrapped heading or list item is often that of its first line.
  for (const block of texts.filter((each) => !spelled.get(each))) {
    const y = block.bbox?.y ?? 0;
    spelled.set(block, takeInOrder(block, { x: 0, y, width: page.width, height: page.height - y }, free));
  }
  return found.map((block) => {
    const items = spelled.get(block);
    return { block, items: items ?? takeWithin(block, free), isExact: items !== undefined };
  });
}

function wordingOf({ marker = "", text, lines, header = [], rows = [] }: LayoutBlock): string {
  return marker + (text ?? lines?.join(" ") ?? [...header, ...rows.flat()].map((cell) => cell.text).join(" "));
}

/** The items that spell the block's text, in its order. Undefined, and nothing is taken, if they do not spell it. */
function takeInOrder(block: LayoutBlock, box: Rect | undefined, free: Set<TextItem>): TextItem[] | undefined {
  const wanted = keyOf(wordingOf(block));
  const near = [...free].filter((item) => contains(box, item)).map((item) => ({ item, key: keyOf(item.text) }));
  const taken: TextItem[] = [];
  for (let at = 0, next = 0; ; ) {
    const last = taken.at(-1);
    // A lone hyphen or star has no key, and belongs to the line that it stands in.
    const fits = ({ item, key }: (typeof near)[number]): boolean =>
      key
        ? wanted.startsWith(key, at)
        : item === near[next]?.item && (!last || at < wanted.length || isLevel(last, item));
    let index = near.findIndex((each, place) => place >= next && fits(each));
    if (index < 0) index = near.findIndex(fits);
    const [match] = index < 0 ? [] : near.splice(index, 1);
    if (!match) {
      if (at < wanted.length) return undefined;
      break;
    }
    taken.push(match.item);
    at += match.key.length;
    next = index;
  }
  for (const item of taken) free.delete(item);
  return taken;
}

function takeWithin(block: LayoutBlock, free: Set<TextItem>): TextItem[] {
  const wording = keyOf(wordingOf(block));
  const isHeld = (item: TextItem): boolean => item.text.split(" ").every((word) => wording.includes(keyOf(word)));
  const taken = [...free].filter((item) => contains(block.bbox, item) && isHeld(item));
  for (const item of taken) free.delete(item);
  return taken;
}

/** A large initial that spans several lines goes back to the start of its word. */
function moveDropCaps(blocks: TextItem[][]): void {
  for (const items of blocks) {
    for (const cap of items.filter((item) => /^\p{Lu}$/u.test(item.text.trim()))) {
      const isBeside = (item: TextItem): boolean =>
        cap.height > item.height * 2.2 &&
        Math.abs(item.x - cap.x - cap.width) < item.height &&
        item.y >= cap.y - item.height &&
        item.y < cap.y + cap.height / 2;
      const [word] = blocks.flatMap((each) => each.filter(isBeside)).sort((a, b) => a.y - b.y);
      if (!word || !/^\p{Ll}{2}|^\p{Lu}{2}/u.test(word.text)) continue;
      Object.assign(word, { text: cap.text.trim() + word.text, x: cap.x, width: word.x + word.width - cap.x });
      items.splice(items.indexOf(cap), 1);
    }
  }
}

function textOf(block: LayoutBlock, items: TextItem[], page: ParsedPage): TextBlock[] {
  const box = block.bbox ?? { x: 0, y: 0, width: 0, height: 0 };
  const asGiven = (texts: string[]): TextBlock["lines"] =>
    texts.flatMap((text) => linesOfItems([{ ...box, text }], page));
  if (block.kind === "code") return [{ kind: "code", lines: asGiven(block.lines ?? []) }];
  const lines =
    items.length > 0 ? linesOfItems(items, page) : asGiven(block.lines ?? [withoutMarkup(block.text ?? "")]);
  if (block.kind === "grid_fallback") return lines.map((line) => ({ kind: "paragraph", lines: [line] }));
  if (block.kind === "heading") return [{ kind: "heading", level: block.level ?? 1, lines }];
  if (block.kind !== "list_item") return [{ kind: "paragraph", lines }];
  const { marker = "", level = 0 } = block;
  const [first] = lines;
  if (first && items.length > 0 && first.text.startsWith(marker)) first.text = first.text.slice(marker.length);
  const rest = lines.filter((line) => line.text.trim());
  return [{ kind: "item", level, marker: BULLET.test(marker) ? undefined : marker, lines: rest }];
}

function withoutMarkup(markdown: string): string {
  return markdown.replace(/\\(.)|\*+|~~/g, "$1");
}
