import { subscript, superscript, writeFormula } from "./formulas.ts";
import { labelOf, type Node, nodesUnder, replaceWithText, TEXT, type Tree } from "./tree.ts";

/** KaTeX, MathJax and MediaWiki put a formula in one of these twice: as MathML, and drawn. */
const FORMULA_BOX = /(?:^|\s)(?:katex|mwe-math-element|MathJax(?:_\w+)?)(?:\s|$)/;
const NOTE_NAME = /footnote|noteref|fnref|(?:^|\s)reference(?:\s|$)/i;
/** Raised by custom, and read the same on the line: "1st", "2ème", "Mme", "®". */
const ORDINAL_OR_SIGN =
  /^(?:st|nd|rd|th|e|è?re?s?|ers?|[eè]mes?|nde|lle|me|[oaºª]s?|TM|SM|[^\p{L}\p{N}+−-]+|\[.*\])$/iu;
/** Anything longer is small print. */
const LONGEST_SCRIPT = 20;
const MAX_MARK_NODES = 12;
const LONGEST_FRACTION = 100;

function isTexSource(node: Node): boolean {
  return node.tag === "script" && (node.attribute("type") ?? "").startsWith("math/tex");
}

function leadsToNote(node: Node | null): boolean {
  return node?.tag === "a" && (node.attribute("href") ?? "").includes("#");
}

function isNamedAsNote(node: Node): boolean {
  return NOTE_NAME.test(`${node.attribute("class") ?? ""} ${node.attribute("role") ?? ""}`);
}

function writeScript(tree: Tree, node: Node): string | undefined {
  const text = labelOf(tree, node);
  if (!text || text.length > LONGEST_SCRIPT || /\p{L}{3} \p{L}/u.test(text)) return undefined;
  if (node.tag === "sub") return /[\p{L}\p{N}]/u.test(text) ? subscript(text) : undefined;
  const isNote = leadsToNote(node.parent) || isNamedAsNote(node) || nodesUnder(tree, node).some(leadsToNote);
  if (isNote && /^[\p{L}\p{N}]/u.test(text)) return `[${text}]`;
  return ORDINAL_OR_SIGN.test(text) ? undefined : superscript(text);
}

/** White space just inside an element still parts it from its neighbours. */
function withOwnSpaces(tree: Tree, node: Node, text: string): string {
  const runs = nodesUnder(tree, node).filter(({ tag }) => tag === TEXT);
  return (/^\s/.test(runs[0]?.text ?? "") ? " " : "") + text + (/\s$/.test(runs.at(-1)?.text ?? "") ? " " : "");
}

/** A formula must not run into a number before it, as in "1¾", nor into the text around a displayed one. */
function setApart({ nodes }: Tree, box: Node, math: Node, formula: string): string {
  if (math.attribute("display") === "block") return ` ${formula} `;
  return /\d$/.test(nodes[box.index - 1]?.text.slice(-1) ?? "") ? ` ${formula}` : formula;
}

/** MediaWiki draws the bar of a fraction with a style, and hides the "/" that says the same. */
function writeFraction(tree: Tree, node: Node): string | undefined {
  const text = labelOf(tree, node);
  return /[/⁄]/.test(text) && text.length <= LONGEST_FRACTION ? setApart(tree, node, node, text) : undefined;
}

function writeNotation(tree: Tree, node: Node, hasTexSource: boolean): string | undefined {
  const { tag } = node;
  if (tag === "math") return setApart(tree, node, node, writeFormula(tree, node));
  if (tag === "script") return isTexSource(node) ? node.text : undefined;
  const isSmall = node.end - node.index <= MAX_MARK_NODES;
  if (tag === "sup" || tag === "sub") {
    const script = isSmall ? writeScript(tree, node) : undefined;
    return script && withOwnSpaces(tree, node, script);
  }
  if (tag === "a") {
    const mark = isSmall && leadsToNote(node) && isNamedAsNote(node) ? labelOf(tree, node) : "";
    return /^\d{1,3}$/.test(mark) ? `[${mark}]` : undefined;
  }
  if (tag !== "span" && tag !== "img" && tag !== "mjx-container") return undefined;
  const names = node.attribute("class") ?? "";
  if (tag === "img") return /(?:^|\s)(?:la)?tex(?:\s|$)/.test(names) ? node.attribute("alt") : undefined;
  if (/^s?frac(?:\s|$)/.test(names)) return writeFraction(tree, node);
  if (tag === "span" && !FORMULA_BOX.test(names)) return undefined;
  if (hasTexSource && names.includes("MathJax")) return "";
  const math = nodesUnder(tree, node, tag === "span" ? 50 : 2000).find((each) => each.tag === "math");
  return math && setApart(tree, node, math, writeFormula(tree, math));
}

/** Rewrites as text what its position on the line gives meaning to: powers, indices, formulas and footnote marks. */
export function spellOutNotation(tree: Tree): void {
  const { nodes } = tree;
  const hasTexSource = nodes.some(isTexSource);
  for (let node = nodes[0]; node; ) {
    const text: string | undefined =
      node.dropped && node.tag !== "script" ? undefined : writeNotation(tree, node, hasTexSource);
    if (text !== undefined) replaceWithText(tree, node, text);
    node = nodes[text === undefined ? node.index + 1 : node.end];
  }
}
