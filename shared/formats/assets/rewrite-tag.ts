import { webUrl } from "../html/links.ts";
import { candidatesIn, LAZY_SETS, LAZY_SOURCES } from "../html/pictures.ts";
import { addressOf, type Resolve } from "./resolve.ts";
import { rewriteCss } from "./rewrite-css.ts";
import type { Tag } from "./scan-tags.ts";

type Attributes = Tag["attributes"];
/** `addressOf` for a picture of this page. */
type Picture = (href: string | undefined) => string | undefined;

const LAZY_BACKGROUNDS = ["data-bg", "data-background", "data-background-image", "data-bg-image"];
/** These make a request, or check bytes that have been rewritten. */
const DROPPED = /^(?:on|(?:integrity|crossorigin|ping|srcdoc|manifest|attributionsrc|imagesrcset)$)/;
const SVG_WITH_PICTURE = new Set(["image", "feimage", "use"]);

function setOrDelete(attributes: Attributes, name: string, value: string | undefined): void {
  if (value) attributes.set(name, value);
  else attributes.delete(name);
}

/** The address for the first of these attributes that names a held picture. */
function firstHeld(attributes: Attributes, names: string[], find: Picture): string | undefined {
  for (const name of names) {
    const address = find(attributes.get(name));
    if (address && !address.startsWith("data:")) return address;
  }
  return undefined;
}

/** Does what the page's script would have done, and leaves only the versions that are held. */
function showPicture({ name, attributes }: Tag, picture: Picture): void {
  const heldOf: Picture = (srcset) =>
    candidatesIn(srcset)
      .flatMap(({ href, descriptor }) => {
        const address = href.startsWith("data:") ? undefined : picture(href);
        return address ? `${address} ${descriptor}`.trimEnd() : [];
      })
      .join(", ");
  const lazySet = firstHeld(attributes, LAZY_SETS, heldOf);
  const lazySource = name === "img" ? firstHeld(attributes, LAZY_SOURCES, picture) : undefined;
  setOrDelete(attributes, "srcset", lazySet ?? (lazySource ? undefined : heldOf(attributes.get("srcset"))));
  setOrDelete(attributes, "src", name === "img" ? (lazySource ?? picture(attributes.get("src"))) : undefined);
  if (!lazySet && !lazySource) return;
  const sizes = attributes.get("data-sizes") ?? attributes.get("data-lazy-sizes");
  if (sizes && sizes !== "auto") attributes.set("sizes", sizes);
  markLoaded(attributes);
}

/** Styles hide a lazy picture until its script gives it one of these classes. */
function markLoaded(attributes: Attributes): void {
  const classes = (attributes.get("class") ?? "").replace(/(^|\s)lazyload(?=\s|$)/, "$1");
  attributes.set("class", `${classes} lazyloaded loaded`.trim());
}

/** Sheets that load late are declared as a preload or for print, and switched on by their `onload`. */
function showSheet({ attributes }: Tag, base: string | null, resolve: Resolve): boolean {
  const rel = attributes.get("rel")?.toLowerCase().split(/\s+/) ?? [];
  const onload = attributes.get("onload") ?? "";
  const isSheet = rel.includes("stylesheet") ? !rel.includes("alternate") : onload.includes("stylesheet");
  const address = isSheet && addressOf(attributes.get("href") ?? "", base, "style", resolve);
  if (!address) return false;
  attributes.set("rel", "stylesheet").set("href", address);
  const media = /media\s*=\s*["']([^"']*)/.exec(onload)?.[1];
  if (media !== undefined) attributes.set("media", media);
  return true;
}

function rewriteLink({ attributes }: Tag, base: string | null, resolve: Resolve): void {
  const href = attributes.get("href");
  if (href === undefined || /^\s*(?:#|mailto:|tel:)/i.test(href)) return;
  attributes.set("href", addressOf(href, base, "page", resolve) ?? webUrl(href, base) ?? "#");
}

/** Changes a start tag so that it asks only for what `resolve` gives. False if the tag is to be left out. */
export function rewriteTag(tag: Tag, base: string | null, resolve: Resolve): boolean {
  const { name, attributes } = tag;
  const picture: Picture = (href) => (href ? addressOf(href, base, "image", resolve) : undefined);
  if (name === "base" || (name === "meta" && (attributes.has("http-equiv") || attributes.has("charset")))) return false;
  if (name === "link" && !showSheet(tag, base, resolve)) return false;

  if (name === "img" || name === "source") showPicture(tag, picture);
  else setOrDelete(attributes, "src", name === "input" ? picture(attributes.get("src")) : undefined);
  if (name === "a" || name === "area") rewriteLink(tag, base, resolve);
  if (name === "object") attributes.delete("data");
  for (const key of ["poster", "background", ...(SVG_WITH_PICTURE.has(name) ? ["href", "xlink:href"] : [])]) {
    setOrDelete(attributes, key, picture(attributes.get(key)));
  }

  const style = attributes.get("style");
  if (style?.includes("(")) attributes.set("style", rewriteCss(style, base, resolve));
  // The same attributes also hold colours, which have no dot or slash.
  const background = firstHeld(attributes, LAZY_BACKGROUNDS, (value) =>
    value && /\.[a-z]|\//i.test(value) ? picture(value.replace(/^url\(["']?|["']?\)$/g, "")) : undefined,
  );
  if (background) {
    attributes.set("style", `${attributes.get("style") ?? ""};background-image:url("${background}")`);
    markLoaded(attributes);
  }
  for (const key of attributes.keys()) if (DROPPED.test(key)) attributes.delete(key);
  return true;
}
