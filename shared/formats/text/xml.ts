import { htmlToText } from "../html/extract-html.ts";
import type { Findings, Input } from "../input.ts";
import { elementsOf, findFirst, parseXml, textOf, type XmlElement } from "../xml-tree.ts";
import { decoded } from "./decoded.ts";
import { isJats, readJats } from "./jats.ts";

const NOT_TEXT = new Set(["script", "style", "metadata"]);

/** XML of any vocabulary, and the words in an SVG drawing. */
export async function readXml(input: Input): Promise<Findings> {
  const [root, ...others] = elementsOf(parseXml(await decoded(input, "xml")));
  if (!root) throw new Error("it has no root element");
  // PubMed Central wraps an article in a set.
  const [article, ...more] = root.name === "pmc-articleset" ? elementsOf(root) : [root];
  if (article && isJats(article) && more.length + others.length === 0) return readJats(article);
  const isDrawing = root.name === "svg";
  // A log may be a series of elements with no root around them.
  const text = [root, ...others].flatMap((element) => linesOf(element, isDrawing)).join("\n");
  const { width, height, lang } = root.attributes;
  const found = { title: textOf(findFirst(root, "title")), language: lang, text };
  if (!isDrawing) return { ...found, metadata: { root_element: root.name } };
  const metadata = { format: "svg", width, height };
  return text
    ? { ...found, metadata }
    : { metadata, completeness: "metadata_only", skipped: ["The image has no text."] };
}

function linesOf(element: XmlElement, isDrawing: boolean): string[] {
  if (isDrawing && NOT_TEXT.has(element.name)) return [];
  if (element.children.some((node) => typeof node === "string" && node.trim())) {
    const text = textOf(element);
    // Feeds carry their articles as escaped HTML.
    return [/<\/[a-z]+>/.test(text) ? htmlToText(text).text : text.replace(/\s+/g, " ").trim()];
  }
  const values = isDrawing ? [] : Object.entries(element.attributes).map(([name, value]) => `${name}: ${value}`);
  const below = elementsOf(element).flatMap((child) => linesOf(child, isDrawing));
  return values.length > 0 ? [values.join(", "), ...below] : below;
}
