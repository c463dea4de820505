// DrawingML: the text of shapes, diagrams and charts, which is the same in Word, Excel and PowerPoint.
import { childOf, findAll, textOf, type XmlElement } from "../xml-tree.ts";
import type { Container } from "./container.ts";
import { equationHtml } from "./equations.ts";
import { type Block, escapeHtml, joinBlocks, table, wrap } from "./markup.ts";
import { numeral, styleNamed } from "./numbering.ts";
import { type Relationships, shownElements } from "./ooxml.ts";

const MAX_CHART_POINTS = 10_000;

/** The diagrams and charts that a part links to. */
export async function figuresHtml(container: Container, related: Relationships): Promise<string> {
  const parts: string[] = [];
  for (const name of related.ofType("diagramData")) parts.push(paragraphsHtml(await container.optionalXml(name)));
  for (const name of related.ofType("chart")) parts.push(chartHtml(await container.optionalXml(name)));
  return parts.join("");
}

export function paragraphsHtml(parent: XmlElement | undefined, hasBullets = false): string {
  let counts: number[] = [];
  const blocks = findAll(parent, "p").map((paragraph): Block => {
    const property = (name: string): XmlElement | undefined => childOf(paragraph, "pPr", name);
    const html = wrap("p", lineHtml(paragraph));
    const level = Math.max(0, Math.min(8, Math.floor(Number(childOf(paragraph, "pPr")?.attributes.lvl)) || 0));
    const numbering = property("buAutoNum")?.attributes;
    if (!html) return { html };
    counts = counts.slice(0, numbering ? level + 1 : level);
    if (!numbering)
      return { html, list: property("buChar") || (hasBullets && !property("buNone")) ? { level } : undefined };
    const number = (counts[level] ?? (Number(numbering.startAt) || 1) - 1) + 1;
    counts[level] = number;
    const written = numeral(number, styleNamed(numbering.type));
    const label = /ParenBoth/.test(numbering.type ?? "")
      ? `(${written})`
      : written + (/ParenR/.test(numbering.type ?? "") ? ")" : ".");
    return { html, list: { level, label } };
  });
  return joinBlocks(blocks);
}

export function lineHtml(element: XmlElement): string {
  const { name } = element;
  if (name === "br") return "<br>";
  if (name === "t") return escapeHtml(textOf(element));
  if (name === "oMath" || name === "oMathPara") return equationHtml(element);
  const html = shownElements(element).map(lineHtml).join("");
  const shift = Number.parseFloat(childOf(element, "rPr")?.attributes.baseline ?? "");
  return shift ? wrap(shift > 0 ? "sup" : "sub", html) : html;
}

/** Its titles, and the figures that it was last drawn from. */
function chartHtml(chart: XmlElement | undefined): string {
  const values = (series: XmlElement | undefined, ...names: string[]): string[] => {
    const points = names.flatMap((name) => findAll(childOf(series, name), "pt"));
    const byIndex: string[] = [];
    for (const point of points.filter(({ attributes }) => Number(attributes.idx) < MAX_CHART_POINTS)) {
      byIndex[Number(point.attributes.idx)] ??= textOf(childOf(point, "v"));
    }
    return Array.from(byIndex, (value) => value ?? "");
  };
  const series = findAll(chart, "ser");
  const rows = series.map((each) => [values(each, "tx").join(" "), ...values(each, "val", "yVal")]);
  const cells = [["", ...values(series[0], "cat", "xVal")], ...rows].map((row) =>
    row.map((text) => ({ html: escapeHtml(text) })),
  );
  return paragraphsHtml(chart) + table(cells);
}
