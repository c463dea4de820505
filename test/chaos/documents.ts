import { createHash } from "node:crypto";
import { linesAt, pdf } from "../support/pdfs.ts";

const WORDS = "barley quince damson sorrel medlar fennel walnut saffron juniper chestnut marrow lentil".split(" ");

function styleSheet(name, css) {
  const bytes = Buffer.from(css);
  return { name, mime: "text/css", bytes, hash: createHash("sha256").update(bytes).digest("hex") };
}

const SHARED_SHEET = styleSheet("shelves.css", "article { max-width: 40em }");

/** Mostly small pages, of which every third has a shared style sheet and one of its own. A long text has its text stored as a blob, and a PDF gets a thumbnail. */
export function makeDocument(random, number, kind) {
  const sentence = () =>
    `Shelf ${number} holds ${random.pick(WORDS)} and ${random.pick(WORDS)}, put up for the winter months.`;
  const sentences = Array.from({ length: 6 }, sentence);
  const title = `Jar ${number}`;
  const isStyled = kind === "page" && number % 3 === 0;
  const assets = isStyled ? [SHARED_SHEET, styleSheet(`jar-${number}.css`, `h1::after { content: "${number}" }`)] : [];
  const links = assets.map(({ name }) => `<link rel="stylesheet" href="${name}">`).join("");
  const [extension, mime, content] = {
    page: () => [
      "html",
      "text/html",
      `<!doctype html><html lang="en"><title>${title}</title>${links}<article><h1>${title}</h1><p>${sentences.join(" ")}</p></article>`,
    ],
    long: () => ["txt", "text/plain", `${title}\n\n${`${sentences.join(" ")}\n\n`.repeat(40)}`],
    pdf: () => ["pdf", "application/pdf", pdf([linesAt(72, 720, [title, ...sentences]).join("")])],
  }[kind]();
  const bytes = Buffer.from(content);
  return {
    number,
    kind,
    name: `jar-${number}.${extension}`,
    mime,
    bytes,
    assets,
    hash: createHash("sha256").update(bytes).digest("hex"),
  };
}
