import { extractHtml } from "../../../dist/shared/formats/html/extract-html.js";
import { readCases } from "./cases.mjs";

const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

/**
 * Each page of a set, with a copy as another site would syndicate it: in the next page's template, under a new byline,
 * and without the paragraph in its middle.
 */
export async function withCopies(folder) {
  const { parseHTML } = await import("linkedom");
  const pages = readCases(folder).map((each) => ({ ...each, ...extractHtml(each.html, { url: each.url }) }));
  return pages.map((page, at) => {
    const paragraphs = page.text.split("\n\n");
    const kept = paragraphs.length > 1 ? paragraphs.toSpliced(paragraphs.length >> 1, 1) : paragraphs;
    const lines = [
      "By Wire Desk Staff",
      ...kept.map((text) => (page.author ? text.replaceAll(page.author, "Wire Desk") : text)),
    ];
    const host = pages[(at + 1) % pages.length];
    return { ...page, copy: inTemplate(parseHTML(host.html).document, host.text, page.title ?? "", lines) };
  });
}

/** Takes the host's own article out of its page, and puts the lines where its longest paragraph was. */
function inTemplate(document, hostText, title, lines) {
  const squeezed = (text) => text.replace(/\s+/g, "");
  const article = squeezed(hostText);
  // A page may hold its article a second time, in one hidden run of text.
  const repeatsArticle = (text) => (text.match(/.{40}/g) ?? []).filter((piece) => article.includes(piece)).length > 5;
  const own = [];
  const visit = (node) => {
    const text = squeezed(node.textContent ?? "");
    if (text.length >= 12 && article.includes(text)) own.push({ node, length: text.length });
    else if (node.nodeName === "#text" && repeatsArticle(text)) node.remove();
    else for (const child of [...node.childNodes]) visit(child);
  };
  // Structured data often holds the whole article again.
  for (const node of document.querySelectorAll("script, style")) node.remove();
  visit(document.body);
  const place = own.toSorted((a, b) => b.length - a.length)[0]?.node ?? document.body.firstChild;
  const holder = document.createElement("div");
  holder.innerHTML = lines.map((line) => `<p>${escaped(line)}</p>`).join("");
  place.before(...holder.childNodes);
  for (const { node } of own) node.remove();
  document.title = title;
  return document.toString();
}
