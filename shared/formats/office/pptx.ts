import { htmlToText } from "../html/extract-html.ts";
import type { Findings, Input } from "../input.ts";
import { openingHeading } from "../prose/properties.ts";
import { childOf, elementsOf, findAll, findFirst, textOf, type XmlElement } from "../xml-tree.ts";
import { type Container, openContainer } from "./container.ts";
import { type Block, escapeHtml, joinBlocks, table, wrap } from "./markup.ts";
import { coreProperties, mainPart, relationshipsOf, shownElements } from "./ooxml.ts";
import { renderSlides } from "./slides.ts";

/** Placeholders that repeat on every slide. */
const FURNITURE = new Set(["sldNum", "dt", "ftr", "hdr", "sldImg"]);

export async function readPptx(input: Input): Promise<Findings> {
  const container = await openContainer(input);
  const main = await mainPart(container, "ppt/presentation.xml");
  const related = await relationshipsOf(container, main);
  const slides: string[] = [];
  // The presentation's own list gives the order; the numbers in the parts' names do not.
  for (const { attributes } of elementsOf(findFirst(await container.xml(main), "sldIdLst"))) {
    const part = related.target(attributes.id);
    slides.push(part ? await slideHtml(container, part) : "");
  }
  const properties = await coreProperties(container);
  // A deck made from a template keeps the template's title in its properties, so the first slide goes first.
  const heading = htmlToText(/^<h2>.*?<\/h2>/s.exec(slides[0] ?? "")?.[0] ?? "").text;
  const content = renderSlides(slides);
  return {
    ...properties,
    ...content,
    title: heading || properties.title || openingHeading(content.pageTexts[0] ?? ""),
  };
}

/** The title, the other shapes, diagrams and charts, then the speaker's notes. */
async function slideHtml(container: Container, part: string): Promise<string> {
  const related = await relationshipsOf(container, part);
  const shapes = shapesOf(await container.xml(part));
  const parts = [...shapes.filter(isTitle), ...shapes.filter((shape) => !isTitle(shape))].map(shapeHtml);
  for (const name of related.ofType("diagramData")) parts.push(paragraphsHtml(await container.optionalXml(name)));
  for (const name of related.ofType("chart")) parts.push(chartHtml(await container.optionalXml(name)));
  const notes = shapesOf(await container.optionalXml(related.ofType("notesSlide")[0]));
  return parts.join("") + wrap("blockquote", notes.map((shape) => paragraphsHtml(shape)).join(""));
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

function paragraphsHtml(parent: XmlElement | undefined, hasBullets = false): string {
  const blocks = findAll(parent, "p").map((paragraph): Block => {
    const has = (name: string): boolean => childOf(paragraph, "pPr", name) !== undefined;
    const level = Math.max(0, Number(childOf(paragraph, "pPr")?.attributes.lvl) || 0);
    const isItem = has("buAutoNum") || has("buChar") || (hasBullets && !has("buNone"));
    const list = isItem ? { level, number: has("buAutoNum") ? 1 : undefined } : undefined;
    return { html: wrap("p", lineHtml(paragraph)), list };
  });
  return joinBlocks(blocks);
}

function lineHtml(element: XmlElement): string {
  if (element.name === "br") return "<br>";
  return element.name === "t" ? escapeHtml(textOf(element)) : shownElements(element).map(lineHtml).join("");
}

/** Its titles, and the figures that it was last drawn from. */
function chartHtml(chart: XmlElement | undefined): string {
  const values = (series: XmlElement | undefined, name: string): string[] => {
    const points = findAll(childOf(series, name), "pt").filter((point) => Number(point.attributes.idx) < 1000);
    const byIndex: string[] = [];
    for (const point of points) byIndex[Number(point.attributes.idx)] ??= textOf(childOf(point, "v"));
    return Array.from(byIndex, (value) => value ?? "");
  };
  const series = findAll(chart, "ser");
  const rows = series.map((each) => [values(each, "tx").join(" "), ...values(each, "val")]);
  const cells = [["", ...values(series[0], "cat")], ...rows].map((row) =>
    row.map((text) => ({ html: escapeHtml(text) })),
  );
  return paragraphsHtml(chart) + table(cells);
}
