import type { Kind } from "./page-kind.ts";
import { Role } from "./roles.ts";
import { CREDIT, LABEL, POINTER } from "./stock-phrases.ts";
import { holdsData } from "./table-grid.ts";
import { headingLevel, labelOf, type Node, nodesUnder, setOf, TEXT, type Tree, walk } from "./tree.ts";

/** Content that is kept whole, however many links or short lines it has. */
const INTACT = setOf("table pre blockquote");
const FIGURE_CONTENT = setOf("table pre blockquote ul ol");
const LONGEST_STOCK_LINE = 200;
const LONGEST_CAPTION = 500;
const LONGEST_APPEAL = 500;
const BOXES = setOf("div section");
const SHORTEST_TEASER = 80;
/** Links in a menu are a word or two; those in a listing are titles. */
const MENU_LINK_CHARS = 15;

function isPicture({ nodes }: Tree, figure: Node): boolean {
  const start = nodes.slice(figure.index, Math.min(figure.end, figure.index + 30));
  return figure.prose < LONGEST_CAPTION && !start.some(({ tag }) => FIGURE_CONTENT.has(tag));
}

function isStockLine(tree: Tree, node: Node): boolean {
  if (node.chars > LONGEST_STOCK_LINE) return false;
  const line = labelOf(tree, node);
  return LABEL.test(line) || CREDIT.test(line) || (node.linkChars > node.chars * 0.3 && POINTER.test(line));
}

function isNavigation(tree: Tree, node: Node): boolean {
  if (node.tag !== "p") return node.tag !== "li" && node.linkChars > node.chars / 2;
  // A spelled-out address or a whole sentence is the author's own text, though it is all one link.
  return node.linkChars > node.chars * 0.8 && !/https?:|www\.|^.{100,}\.$/.test(labelOf(tree, node));
}

/** A box with a picture and one short line, which is the picture's caption whatever the box is named. */
export function isCaptioned(tree: Tree, node: Node): boolean {
  if (node.tag !== "div" || node.chars > LONGEST_CAPTION / 2 || node.end - node.index > 30) return false;
  if (node.linkChars > node.chars / 2) return false;
  const inner = nodesUnder(tree, node);
  const picture = inner.findIndex(({ tag }) => tag === "img");
  const firstText = inner.findIndex(({ tag, chars }) => tag === TEXT && chars > 0);
  return (
    picture >= 0 && picture < firstText && !inner.some((each) => headingLevel(each) || FIGURE_CONTENT.has(each.tag))
  );
}

/** A few sentences around a button or a field: an appeal to subscribe, or to allow an embedded video. */
function asksForAction(tree: Tree, node: Node): boolean {
  if (node.chars > LONGEST_APPEAL || !BOXES.has(node.tag) || node.end - node.index > 80) return false;
  const inner = nodesUnder(tree, node);
  const isControl = (each: Node): boolean =>
    each.tag === "form" ||
    each.tag === "input" ||
    (each.tag === "button" && each.chars > 0 && !each.attribute("aria-expanded"));
  return inner.some(isControl) && !inner.some((each) => INTACT.has(each.tag) || each.role & Role.panel);
}

function interrupts(tree: Tree, node: Node): boolean {
  // A link around whole blocks is a teaser.
  if (!node.isBlock) return node.tag === "a" && node.linkChars > node.ownChars + SHORTEST_TEASER;
  if (node.tag === "figure") return isPicture(tree, node);
  if (node.role & Role.caption) return true;
  if (node.role & Role.doubtful && node.tag === "div" && node.prose < node.chars / 2) return true;
  return isNavigation(tree, node) || isStockLine(tree, node);
}

/** Drops, inside the chosen element, what interrupts an article: rows of links, captions, appeals and stock lines. */
export function pruneArticle(tree: Tree, top: Node, kind: Kind): void {
  walk(tree, top, (node) => {
    if (node.tag === TEXT || !node.chars || headingLevel(node)) return false;
    // A table that holds most of the article is its layout.
    if (INTACT.has(node.tag)) return node.tag === "table" && node.prose > top.prose / 2 && !holdsData(tree, node);
    if (node === top || node.prose > top.prose * 0.3 || node.chars > top.chars / 2) return true;
    // On a product's page a picture's line is a feature, and the lines around a button are the price.
    if (kind === "article" && isCaptioned(tree, node)) node.role |= Role.caption;
    node.dropped = interrupts(tree, node) || (kind === "article" && asksForAction(tree, node));
    return node.tag !== "li";
  });
}

function isMenu(node: Node): boolean {
  return node.links >= 4 && node.linkChars > node.chars * 0.85 && node.chars < node.links * MENU_LINK_CHARS;
}

/** On other pages links and short lines may be the content, so only menus, the site's header and labels go. */
export function prunePage(tree: Tree, top: Node): void {
  const menus: Node[] = [];
  walk(tree, top, (node) => {
    if (node.tag === TEXT || !node.chars || headingLevel(node) || node.tag === "pre") return false;
    if (!node.isBlock || node.chars > top.chars * 0.4) return true;
    if (node.tag === "table") return !holdsData(tree, node);
    if (isMenu(node)) {
      menus.push(node);
      return false;
    }
    if (node.tag === "header" && top === tree.root) node.dropped = node.linkChars > node.chars * 0.3;
    else if (node.chars < 40) node.dropped = LABEL.test(labelOf(tree, node));
    return true;
  });
  // A page that is mostly menus is a directory, and they are its content.
  if (menus.reduce((sum, menu) => sum + menu.chars, 0) > top.chars * 0.4) return;
  for (const menu of menus) menu.dropped = true;
}
