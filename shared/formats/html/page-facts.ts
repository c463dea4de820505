import { isHomePage } from "../../base/urls/home-page.ts";
import { webUrl } from "./links.ts";
import { isSmallerThan, pictureUrl } from "./pictures.ts";
import { type Declared, isThing, stringOf } from "./structured-data.ts";
import { type Node, type Tree, walk } from "./tree.ts";

const SMALLEST_LEAD_IMAGE = 200;

/** The primary language subtag that the page declares. */
export function languageOf({ root }: Tree, { meta, things }: Declared): string | null {
  const tags = [
    root.attribute("lang"),
    root.attribute("xml:lang"),
    ...["content-language", "og:locale", "dc.language", "language"].map((key) => meta.get(key)),
    stringOf(things.find((thing) => thing.inLanguage)?.inLanguage),
  ];
  const subtags = tags.map((tag) => /^\s*([a-z]{2,3})(?![a-z])/i.exec(tag ?? "")?.[1]?.toLowerCase());
  return subtags.find((subtag) => subtag && subtag !== "und") ?? null;
}

/** A hint only. Sites that name their home page as every page's canonical are not believed. */
export function canonicalOf({ canonical, meta }: Declared, base: string | null, url: string | null): string | null {
  const found = webUrl(canonical, base) ?? webUrl(meta.get("og:url"), base);
  return found && url && isHomePage(found) && !isHomePage(url) ? null : found;
}

function firstPicture(tree: Tree, top: Node, base: string | null): string | null {
  let found: string | null = null;
  walk(tree, top, (node) => {
    if (node.tag === "img" && !isSmallerThan(node, SMALLEST_LEAD_IMAGE)) found ??= pictureUrl(tree, node, base);
    return found === null;
  });
  return found;
}

export function leadImageOf(tree: Tree, { meta, things }: Declared, top: Node, base: string | null): string | null {
  const image: unknown = [things.find((thing) => thing.image && (thing.headline || thing.offers))?.image].flat()[0];
  const declared = [
    ...["og:image", "og:image:url", "twitter:image", "twitter:image:src"].map((key) => meta.get(key)),
    stringOf(isThing(image) ? image.url : image),
  ];
  return declared.map((href) => webUrl(href, base)).find(Boolean) ?? firstPicture(tree, top, base);
}
