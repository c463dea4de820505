import { createHash } from "node:crypto";
import type { AssetRole } from "../../platform/db/vocabulary.ts";
import type { AssetReference, AssetReferences } from "../document.ts";
import type { Behind } from "../html/behind.ts";
import { extractHtml } from "../html/extract-html.ts";
import { webUrl } from "../html/links.ts";
import { parseTree } from "../html/parse-tree.ts";
import { alternativesOf, pictureUrl } from "../html/pictures.ts";
import { readDeclared } from "../html/structured-data.ts";
import type { Input } from "../input.ts";
import { decoded } from "../text/decoded.ts";
import { assetUrl, type Resolve } from "./resolve.ts";
import { rewriteCss } from "./rewrite-css.ts";
import { rewritePage } from "./rewrite-page.ts";

/** What a page or style sheet refers to, the most needed first. `input.assets` says how much of a page is wanted. */
export async function findReferences(input: Input): Promise<AssetReferences> {
  const url = input.url ?? null;
  if (input.isStyleSheet) {
    const css = await decodedSheet(input);
    return { references: distinct(requestsOf((resolve) => rewriteCss(css, url, resolve))) };
  }
  const html = await decoded(input, "html");
  const { title, text, lead_image_url, metadata } = extractHtml(html, {
    url,
    firstUrl: input.firstUrl,
    ...input.selectors,
  });
  const { next_page, document_urls = [], picture_urls = [] } = metadata as Behind & { picture_urls?: string[] };
  const as = (role: AssetRole, urls: (string | null | undefined)[], more?: Partial<AssetReference>): AssetReference[] =>
    urls.flatMap((each) => assetUrl(each, null) ?? []).map((each) => ({ url: each, role, ...more }));
  const references = [...as("page", [next_page?.url]), ...as("document", document_urls)];
  if (input.assets !== "none") {
    const requests = requestsOf((resolve) => rewritePage(html, url, resolve));
    references.push(
      ...requests.filter(({ role }) => role === "style"),
      ...as("image", [lead_image_url], { lead: true }),
      ...as("image", [...picture_urls, ...alternativesIn(html, url, new Set(picture_urls))]),
      ...(input.assets === "all" ? requests : []),
    );
  }
  const textHash = createHash("sha256").update(text).digest("hex");
  return { references: distinct(references), page: { title, textHash, isSureOfNext: next_page?.is_sure ?? false } };
}

/** The page or style sheet as it is shown again, with its references pointed at `input.addresses`. */
export async function replay(input: Input): Promise<string> {
  const resolve: Resolve = (url) => input.addresses?.get(url);
  return input.isStyleSheet
    ? rewriteCss(await decodedSheet(input), input.url ?? null, resolve)
    : rewritePage(await decoded(input, "html"), input.url ?? null, resolve);
}

/** Listing is a rewrite whose result is dropped, so that what is kept is what a replay asks for. */
function requestsOf(rewrite: (resolve: Resolve) => unknown): AssetReference[] {
  const requests: AssetReference[] = [];
  rewrite((url, role) => {
    if (role !== "page") requests.push({ url, role });
    return url;
  });
  return requests;
}

function alternativesIn(html: string, url: string | null, pictures: Set<string>): string[] {
  if (!/<picture/i.test(html)) return [];
  const tree = parseTree(html);
  const base = webUrl(readDeclared(tree).base, url) ?? url;
  return tree.nodes
    .filter((node) => node.tag === "img" && pictures.has(pictureUrl(tree, node, base) ?? ""))
    .flatMap((img) => alternativesOf(tree, img, base));
}

function distinct(references: AssetReference[]): AssetReference[] {
  const first = new Map<string, AssetReference>();
  for (const reference of references) if (!first.has(reference.url)) first.set(reference.url, reference);
  return [...first.values()];
}

async function decodedSheet(input: Input): Promise<string> {
  const own = /^@charset "([\w.:-]+)"/.exec((await input.bytes()).toString("latin1", 0, 100))?.[1];
  return decoded({ ...input, declaredType: `${input.declaredType ?? ""}${own ? `; charset=${own}` : ""}` });
}
