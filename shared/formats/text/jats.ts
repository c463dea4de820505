// JATS, the XML in which journals and PubMed Central publish articles.
import type { Findings } from "../input.ts";
import { escapeHtml, link, renderMarkup, wrap } from "../office/markup.ts";
import { isoDate } from "../prose/properties.ts";
import { childOf, elementsOf, findAll, findFirst, textOf, type XmlElement, type XmlNode } from "../xml-tree.ts";
import { mathHtml } from "./mathml.ts";

const TAGS = new Map(
  Object.entries({
    p: "p",
    bold: "strong",
    italic: "em",
    monospace: "code",
    sup: "sup",
    sub: "sub",
    "list-item": "li",
    "disp-quote": "blockquote",
    preformat: "pre",
    code: "pre",
    table: "table",
    tr: "tr",
    term: "p",
    subtitle: "p",
    corresp: "p",
    "funding-statement": "p",
    "verse-line": "p",
  }),
);
const BLOCKS =
  /^(?:fig|table-wrap|table-wrap-foot|caption|disp-formula|fn|boxed-text|def-item|attrib|statement|supplementary-material)$/;
const SECTIONS = /^(?:sec|app|ack|ref-list|glossary|notes|abstract|trans-abstract|sub-article)$/;
/** Their parts are given without the spaces between them. */
const UNSPACED = /^(?:element-citation|nlm-citation|citation|person-group|name|ref)$/;

export function isJats(root: XmlElement): boolean {
  return root.name === "article" && childOf(root, "front", "article-meta") !== undefined;
}

export function readJats(article: XmlElement): Findings {
  const meta = childOf(article, "front", "article-meta");
  const title = htmlOf(childOf(meta, "title-group", "article-title") ?? "", 1);
  const authors = findAll(meta, "contrib").filter(
    ({ attributes }) => (attributes["contrib-type"] ?? "author") === "author",
  );
  const names = authors.map(nameOf).filter(Boolean).join(", ");
  const affiliations = findAll(meta, "aff").map((each) => wrap("p", htmlOf(each, 1)));
  const abstracts = elementsOf(meta).filter(({ name }) => name.endsWith("abstract"));
  const keywords = findAll(meta, "kwd").map(textOf);
  const subtitles = elementsOf(childOf(meta, "title-group"), "subtitle");
  const notes = [
    ...elementsOf(meta, "author-notes"),
    ...findAll(meta, "funding-statement"),
    ...elementsOf(childOf(article, "front"), "notes"),
  ];
  const rest = [...abstracts, ...elementsOf(article).filter(({ name }) => name !== "front"), ...notes];
  const html = [
    wrap("h1", title),
    ...subtitles.map((each) => htmlOf(each, 1)),
    wrap("p", escapeHtml(names)),
    ...affiliations,
    ...rest.map((each) => htmlOf(each, 1)),
  ];
  const date = elementsOf(meta, "pub-date").toSorted((a, b) => elementsOf(b).length - elementsOf(a).length)[0];
  const dateParts = ["year", "month", "day"].flatMap((unit) => textOf(childOf(date, unit)).trim() || []);
  const doi = elementsOf(meta, "article-id").find(({ attributes }) => attributes["pub-id-type"] === "doi");
  return {
    ...renderMarkup(html.join("")),
    title: renderMarkup(title).text,
    author: names,
    published_at: isoDate(dateParts.map((part) => part.padStart(2, "0")).join("-")) ?? isoDate(dateParts[0]),
    language: article.attributes.lang,
    summary: renderMarkup(htmlOf(findFirst(abstracts[0], "p") ?? "", 1)).text,
    metadata: { journal: textOf(findFirst(article, "journal-title")) || undefined, doi: doi && textOf(doi), keywords },
  };
}

function nameOf(contributor: XmlElement): string {
  const parts = ["given-names", "surname"].map((name) => textOf(findFirst(contributor, name)));
  return parts.join(" ").trim() || textOf(childOf(contributor, "collab") ?? childOf(contributor, "string-name")).trim();
}

/** `level` is that of the heading above. */
function htmlOf(node: XmlNode, level: number, parent = ""): string {
  if (typeof node === "string") return escapeHtml(node);
  const { name, attributes } = node;
  if (name === "math") return mathHtml(node);
  if (name === "object-id" || name === "institution-id") return "";
  if (name === "break") return "<br>";
  // One formula or table is often given in several forms.
  if (name === "alternatives") {
    const forms = ["table", "math", "tex-math"].flatMap((form) => elementsOf(node, form));
    return htmlOf(forms[0] ?? "", level);
  }
  const depth = SECTIONS.test(name) ? level + 1 : level;
  const inner = node.children.map((child) => htmlOf(child, depth, name)).join(UNSPACED.test(name) ? " " : "");
  if (name === "title") return SECTIONS.test(parent) ? wrap(`h${Math.min(level, 6)}`, inner) : wrap("p", inner);
  if (name === "label") return `${inner} `;
  if (name === "abstract" && !childOf(node, "title")) return `<h2>Abstract</h2>${inner}`;
  if (name === "list") return wrap(/^(?:order|alpha|roman)/.test(attributes["list-type"] ?? "") ? "ol" : "ul", inner);
  if (name === "ext-link") return link(attributes.href, inner);
  if (name === "td" || name === "th") {
    return `<${name} colspan="${Number(attributes.colspan) || 1}" rowspan="${Number(attributes.rowspan) || 1}">${inner}</${name}>`;
  }
  const tag = TAGS.get(name) ?? (name === "ref" || BLOCKS.test(name) || SECTIONS.test(name) ? "div" : undefined);
  // A section's number belongs to its heading.
  const joined = SECTIONS.test(name) ? inner.replace(/^\s*([^<]{1,20})(<h\d>)/, "$2$1") : inner;
  return tag ? wrap(tag, joined) : joined;
}
