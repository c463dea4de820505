import { type Node, setOf, type Tree } from "./tree.ts";

const NOT_TEXT = setOf(`
  script style title template svg canvas iframe noembed object video audio map select datalist textarea rp rt
  annotation annotation-xml`);

/** Drops the elements whose content is never shown as text. */
export function dropNonText({ nodes }: Tree): void {
  for (const node of nodes) if (NOT_TEXT.has(node.tag)) node.dropped = true;
}

export function isHidden(node: Node): boolean {
  if (node.attribute("hidden") !== undefined) return true;
  const style = node.attribute("style");
  return style !== undefined && /display\s*:\s*none|visibility\s*:\s*hidden/i.test(style);
}
