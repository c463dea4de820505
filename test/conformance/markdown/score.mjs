// The three measures of opendataloader-bench, each from 0 to 1: of the whole text, the tables and the outline.
import { decodeHTML } from "entities";
import { editDistance, flatten, treeDistance } from "./distances.mjs";

const PIPE_TABLE = /^(.*\|.*)\n(?=[^\n]*\|)[-:| ]+$((?:\n.*\|.*)*)/gm;
const REFERENCES = { "&": "amp", "<": "lt", ">": "gt", '"': "quot", "'": "#x27" };
const oneLine = (text) => text.split(/\s+/).filter(Boolean).join(" ");

/** Labels have their tables in HTML, so pipe tables are compared as that. */
function asLabelled(markdown) {
  const cellsOf = (line) => line.trim().replace(/^\|/, "").replace(/\|$/, "").split("|");
  return markdown.replace(PIPE_TABLE, (_, header, body) => {
    const rows = [header, ...body.split("\n").slice(1)].map(cellsOf);
    const width = rows[0].length;
    if (rows.length > 1 && rows[0].join("").trim() === "") rows.shift();
    const html = rows.map((cells, index) => {
      const tag = index === 0 ? "th" : "td";
      const texts = Array.from({ length: width }, (_, at) =>
        (cells[at] ?? "").trim().replace(/[&<>"']/g, (sign) => `&${REFERENCES[sign]};`),
      );
      return `<tr><${tag}>${texts.join(`</${tag}><${tag}>`)}</${tag}></tr>`;
    });
    return `<table>${html.join("")}</table>`;
  });
}

function tablesOf(html) {
  const elements = (source, tag) => [...source.matchAll(new RegExp(`<${tag}(\\s[^>]*)?>(.*?)</${tag}>`, "gis"))];
  const cellOf = ([, attributes = "", inner]) => ({
    label: ["col", "row"].map((way) => attributes.match(`${way}span="?(\\d+)`)?.[1] ?? 1).join(),
    text: oneLine(decodeHTML(inner).replace(/<br ?\/?>/g, " ")),
  });
  return elements(html, "table").map(([table]) => ({
    label: "table",
    children: elements(table, "tr").map(([row]) => ({ label: "row", children: elements(row, "t[dh]").map(cellOf) })),
  }));
}

function outlineOf(markdown) {
  const prose = (text) => (oneLine(text) ? [{ label: "text", text: oneLine(text) }] : []);
  const sections = markdown.split(/^(?=#{1,6}[ \t])/m).flatMap((section) => {
    const [line, heading] = /^#{1,6}[ \t]+(.*)/.exec(section) ?? [];
    return line
      ? { label: "heading", text: oneLine(heading), children: prose(section.slice(line.length)) }
      : prose(section);
  });
  return sections.some(({ label }) => label === "heading") ? sections : [];
}

/** Undefined if the label has none. The benchmark counts the root of an outline, but not that of the tables. */
function likeness(wanted, found, rootSize) {
  if (wanted.length === 0) return undefined;
  if (found.length === 0) return 0;
  const [left, right] = [wanted, found].map((children) => flatten({ label: "root", children }));
  return Math.max(0, 1 - treeDistance(left, right) / (Math.max(left.length, right.length) - 1 + rootSize));
}

export function scorePage(label, markdown) {
  const [wanted, found] = [asLabelled(label), asLabelled(markdown)];
  const [a, b] = [oneLine(wanted), oneLine(found)];
  const measures = {
    order: a ? 1 - editDistance(a, b, 2) / (a.length + b.length) : undefined,
    tables: likeness(tablesOf(wanted), tablesOf(found), 0),
    headings: likeness(outlineOf(wanted), outlineOf(found), 1),
  };
  const values = Object.values(measures).filter((value) => value !== undefined);
  return {
    ...measures,
    overall: values.length > 0 ? values.reduce((sum, value) => sum + value) / values.length : undefined,
  };
}
