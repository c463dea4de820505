import { type Node, setOf, TEXT, type Tree } from "./tree.ts";

const BOXES = setOf("span a time label button small data");
const MAX_STEPS = 12;

/** Word processors cut text into spans that set only its type or language, even in the middle of a number. */
function onlySetsType(box: Node): boolean {
  const names = (box.attributes ?? []).filter((_, index) => index % 2 === 0);
  return (
    box.tag === "span" &&
    names.every((name) => name === "style" || name === "lang") &&
    !/margin|padding|display|float|position/i.test(box.attribute("style") ?? "")
  );
}

/** Whether a run of text is the first thing in a box that stands straight after another. */
function startsBoxAfter(run: Node, previous: Node): boolean {
  let box = run;
  for (let step = 0; box.parent && !box.parent.contains(previous); step++) {
    if (step > MAX_STEPS) return false;
    box = box.parent;
  }
  const isBox = (BOXES.has(box.tag) || box.tag.includes("-")) && box.attributes !== null;
  const splitsNumber = /\d/.test(previous.text.slice(-1)) && /^\d/.test(run.text) && onlySetsType(box);
  return isBox && !splitsNumber && previous.parent !== box.parent;
}

/** A lone capital is a drop cap, and single letters are an animation: neither is a word. */
function wouldMerge({ text: before }: Node, { text: after }: Node): boolean {
  if (before.length + after.length < 4 || /^\p{Lu}$/u.test(before)) return false;
  const last = before.slice(-1);
  return /^[\p{Lu}\d\p{Sc}(]/u.test(after) && /[\p{Ll}\p{Lu}\d%):!?]/u.test(last);
}

/** Puts a space between boxes that only a style sheet keeps apart, so that "3 beds" and "2 baths" stay two facts. */
export function partAdjacentBoxes({ nodes }: Tree, top: Node): void {
  let previous: Node | undefined;
  for (let node = nodes[top.index]; node && node.index < top.end; ) {
    const isSkipped: boolean = node !== top && (node.dropped || node.tag === "pre" || node.tag === "code");
    if (node.tag === TEXT && !isSkipped && node.text) {
      if (previous && wouldMerge(previous, node) && startsBoxAfter(node, previous)) node.text = ` ${node.text}`;
      previous = node;
    }
    node = nodes[isSkipped ? node.end : node.index + 1];
  }
}
