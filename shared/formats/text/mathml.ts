import { escapeHtml } from "../office/markup.ts";
import type { XmlNode } from "../xml-tree.ts";

/** MathML without its prefixes, which the HTML renderer writes on one line. */
export function mathHtml(node: XmlNode): string {
  if (typeof node === "string") return escapeHtml(node);
  const name = /^(?:m[a-z]+|semantics|none)$/.test(node.name) ? node.name : "annotation";
  const attributes = ["open", "close", "linethickness"].map((key) => {
    const value = node.attributes[key];
    return value === undefined ? "" : ` ${key}="${escapeHtml(value)}"`;
  });
  return `<${name}${attributes.join("")}>${node.children.map(mathHtml).join("")}</${name}>`;
}
