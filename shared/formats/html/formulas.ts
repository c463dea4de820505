import { childrenOf, collapseSpaces, type Node, nodesUnder, setOf, TEXT, type Tree } from "./tree.ts";

const UNSEEN = setOf("annotation annotation-xml mphantom");
const SCRIPTED = setOf("msup msub msubsup");
const PLAIN = "0123456789+-−=()";
const RAISED = `⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁼⁽⁾`;
const LOWERED = "₀₁₂₃₄₅₆₇₈₉₊₋₋₌₍₎";
const LONGEST_TERM = 30;

/** In brackets, unless it is one number or one name. */
function grouped(text: string): string {
  const isOneTerm = text.length < LONGEST_TERM && /^(?:[\d.,]+|\p{L}+|.|\([^()]*\))$/u.test(text);
  return isOneTerm ? text : `(${text})`;
}

function shifted(text: string, forms: string, sign: string): string {
  const characters = text.length < LONGEST_TERM ? [...text.replace("–", "−")] : [text];
  const found = characters.map((each) => (each.length === 1 ? forms[PLAIN.indexOf(each)] : undefined));
  if (found.every(Boolean)) return found.join("");
  return sign + (characters.length === 1 && text.length < LONGEST_TERM ? text : `(${text})`);
}

/** "⁶" where Unicode has the characters, else "^x" or "^(n+1)". */
export function superscript(text: string): string {
  return /^[′″'*†°]+$/.test(text) ? text : shifted(text, RAISED, "^");
}

export function subscript(text: string): string {
  return shifted(text, LOWERED, "_");
}

/** Scripts come in pairs of a lower and an upper one. Those after `<mprescripts>` stand before the base. */
function withScripts(children: Node[], [base = "", ...scripts]: string[]): string {
  const divider = children.findIndex(({ tag }) => tag === "mprescripts") - 1;
  const written = (pairs: string[]): string => pairs.map((each, i) => (i % 2 ? superscript : subscript)(each)).join("");
  if (divider < 0) return grouped(base) + written(scripts);
  return written(scripts.slice(divider + 1)) + grouped(base) + written(scripts.slice(0, divider));
}

/** A fraction beside another term is bracketed, and two numbers never run together. */
function row(all: Node[], allParts: string[]): string {
  const isInvisible = (i: number): boolean => all[i]?.tag === "mo" && allParts[i] === "";
  const followsInvisible = new Set(all.filter((_, i) => isInvisible(i - 1)));
  const children = all.filter((_, i) => !isInvisible(i));
  const parts = allParts.filter((_, i) => !isInvisible(i));
  const isTerm = (i: number): boolean => i in children && children[i]?.tag !== "mo";
  const written = parts.map((part, i) => {
    const child = children[i];
    const tag = child?.tag ?? "";
    const followsNumber = children[i - 1]?.tag === "mn";
    if (tag === "mfrac" && isTerm(i + 1)) return `(${part})`;
    if (tag === "mfrac" && isTerm(i - 1) && !followsNumber) return `(${part})`;
    if (tag === "mo" && /^[=<>≤≥≈≠→]$/.test(part)) return ` ${part} `;
    if (tag === "mo" || !isTerm(i - 1)) return part;
    // KaTeX raises only a number's last digit, so that 10⁴ is a 1 and a 0⁴ with no operator between them.
    const isSameNumber = followsNumber && (tag === "mn" || SCRIPTED.has(tag));
    if (isSameNumber && child && !followsInvisible.has(child)) return part;
    const wouldMerge = (followsNumber && /^\d/.test(part)) || /[_^].$/.test(parts[i - 1]?.slice(-2) ?? "");
    return wouldMerge || tag === "mtext" ? ` ${part}` : part;
  });
  return written.join("");
}

function write(node: Node, children: Node[], parts: string[]): string {
  const [first = "", second = ""] = parts;
  switch (node.tag) {
    case "mfrac":
      if (/^0\D*$/.test(node.attribute("linethickness") ?? "")) return `${first} choose ${second}`;
      return `${grouped(first)}/${grouped(second)}`;
    case "msup":
    case "mover":
      return grouped(first) + superscript(second);
    case "msub":
    case "munder":
    case "msubsup":
    case "munderover":
    case "mmultiscripts":
      return withScripts(children, parts);
    case "msqrt":
      return `√${grouped(row(children, parts))}`;
    case "mroot":
      return `${grouped(first)}^(1/${grouped(second)})`;
    case "mfenced":
      return `${node.attribute("open") ?? "("}${parts.join(", ")}${node.attribute("close") ?? ")"}`;
    case "mtable":
      return parts.join("; ");
    case "mtr":
      return parts.join(", ");
    case "mspace":
      return " ";
    default:
      return row(children, parts);
  }
}

/** MathML on one line, as it would be typed: "3/4", "x²", "√(a+b)". */
export function writeFormula(tree: Tree, math: Node): string {
  const written = new Map<Node, string>();
  for (const node of [math, ...nodesUnder(tree, math)].reverse()) {
    // The invisible operators are "times" and "apply function".
    if (node.tag === TEXT) written.set(node, collapseSpaces(node.text.replace(/[\u2061-\u2064]/g, "")));
    else {
      const children = childrenOf(tree, node).filter((child) =>
        child.tag === TEXT ? written.get(child) : !UNSEEN.has(child.tag),
      );
      const parts = children.map((child) => written.get(child) ?? "");
      written.set(node, write(node, children, parts));
    }
  }
  return collapseSpaces(written.get(math) || (math.attribute("alttext") ?? ""));
}
