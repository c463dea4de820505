import { extractHtml } from "../../shared/formats/html/extract-html.ts";

export const URL_OF_PAGE = "https://orchard.example/notes/pears";

/** A sentence that is long enough to read as running text, and that its subject tells apart from others. */
export function sentence(subject: string) {
  return `The notes on ${subject} explain how the fruit is picked, wrapped and kept in a cool loft until the spring.`;
}

export function paragraphs(subject: string, count: number) {
  return Array.from({ length: count }, (_, i) => `<p>${sentence(`${subject} ${i + 1}`)}</p>`).join("\n");
}

export function times(count: number, part: (number: number) => string) {
  return Array.from({ length: count }, (_, i) => part(i + 1)).join("\n");
}

export function page(body: string, head = "") {
  return `<!doctype html><html><head>${head}</head><body>${body}</body></html>`;
}

/** The body between a site's menu, cookie banner and footer. */
export function sitePage(body: string, head = "") {
  return page(
    `<nav>${times(6, (n) => `<a href="/${n}">Menu ${n}</a>`)}</nav>
     <div class="cookie-banner"><p>We use cookies to count visits. ${sentence("cookies")}</p><button id="accept">Accept all</button></div>
     ${body}
     <footer><p>${sentence("the footer")}</p></footer>`,
    head,
  );
}

export function jsonLd(value: unknown) {
  return `<script type="application/ld+json">${JSON.stringify(value)}</script>`;
}

export function extract(html: string, url: string | null = URL_OF_PAGE) {
  return extractHtml(html, { url });
}
