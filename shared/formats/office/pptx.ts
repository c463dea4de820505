import type { Findings, Input } from "../input.ts";
import { pagesPhrase } from "../pages.ts";
import { openingHeading } from "../prose/properties.ts";
import { childOf, elementsOf, findAll, findFirst, textOf, type XmlElement } from "../xml-tree.ts";
import { type Container, openContainer } from "./container.ts";
import { figuresHtml, lineHtml, paragraphsHtml } from "./drawings.ts";
import { escapeHtml, renderMarkup, table, wrap } from "./markup.ts";
import { coreProperties, mainPart, relationshipsOf, shownElements } from "./ooxml.ts";
import { renderSlides } from "./slides.ts";
import { unreadParts } from "./unread.ts";

/** Placeholders that repeat on every slide. */
const FURNITURE = new Set(["sldNum", "dt", "ftr", "hdr", "sldImg"]);

export async function readPptx(input: Input): Promise<Findings> {
  const container = await openContainer(input);
  const main = await mainPart(container, "ppt/presentation.xml");
  const related = await relationshipsOf(container, main);
  const slides: string[] = [];
  const missing: number[] = [];
  // The presentation's own list gives the order; the numbers in the parts' names do not.
  for (const { attributes } of elementsOf(findFirst(await container.xml(main), "sldIdLst"))) {
    const part = related.target(attributes.id);
    const isThere = part !== undefined && container.has(part);
    slides.push(isThere ? await slideHtml(container, part) : "");
    if (!isThere) missing.push(slides.length);
  }
  const properties = await coreProperties(container);
  // A deck made from a template keeps the template's title in its properties, so the first slide goes first.
  const heading = renderMarkup(/^<h2>.*?<\/h2>/s.exec(slides[0] ?? "")?.[0] ?? "").text;
  const content = renderSlides(slides);
  return {
    ...properties,
    ...content,
    title: heading || properties.title || openingHeading(content.pageTexts[0] ?? ""),
    skipped: [
      ...(missing.length > 0 ? [`Missing from the file: the slides of ${pagesPhrase(missing)}.`] : []),
      ...unreadParts(container, content.pageTexts.join("")),
    ],
  };
}

/** The title, the other shapes, diagrams and charts, then the speaker's notes and comments. */
async function slideHtml(container: Container, part: string): Promise<string> {
  const related = await relationshipsOf(container, part);
  const shapes = shapesOf(await container.xml(part));
  const parts = [...shapes.filter(isTitle), ...shapes.filter((shape) => !isTitle(shape))].map(shapeHtml);
  parts.push(await figuresHtml(container, related));
  const notes = shapesOf(await container.optionalXml(related.ofType("notesSlide")[0]));
  parts.push(wrap("blockquote", notes.map((shape) => paragraphsHtml(shape)).join("")));
  for (const name of related.ofType("comments")) {
    for (const comment of findAll(await container.optionalXml(name), "cm")) {
      const lines = [
        ...findAll(comment, "text").map((each) => escapeHtml(textOf(each))),
        ...findAll(comment, "p").map(lineHtml),
      ];
      parts.push(wrap("p", `Comment: ${lines.join(" ")}`));
    }
  }
  return parts.join("");
}

function shapesOf(parent: XmlElement | undefined): XmlElement[] {
  return shownElements(parent).flatMap((element) => {
    if (element.name !== "sp" && element.name !== "tbl") return shapesOf(element);
    return FURNITURE.has(placeholderOf(element) ?? "") ? [] : element;
  });
}

function placeholderOf(shape: XmlElement): string | undefined {
  const placeholder = childOf(shape, "nvSpPr", "nvPr", "ph");
  return placeholder && (placeholder.attributes.type ?? "body");
}

function isTitle(shape: XmlElement): boolean {
  return placeholderOf(shape) === "title" || placeholderOf(shape) === "ctrTitle";
}

function shapeHtml(shape: XmlElement): string {
  if (isTitle(shape)) return wrap("h2", findAll(shape, "p").map(lineHtml).join(" "));
  if (shape.name !== "tbl") return paragraphsHtml(shape, placeholderOf(shape) === "body");
  return table(findAll(shape, "tr").map((row) => findAll(row, "tc").map((cell) => ({ html: paragraphsHtml(cell) }))));
}
