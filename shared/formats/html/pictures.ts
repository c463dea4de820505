import { escapeMarkdown } from "./inline-text.ts";
import { linkTarget, webUrl } from "./links.ts";
import { Role } from "./roles.ts";
import { childrenOf, collapseSpaces, labelOf, type Node, nodesUnder, type Tree } from "./tree.ts";

/** A picture or a caption, which the Markdown has and the plain text does not. */
export interface Illustration {
  /** The index of the node at which it stands. */
  index: number;
  markdown: string;
  /** Null for a caption, and for a picture whose address cannot be told. */
  url: string | null;
}

/** Scripts that load pictures late keep the real address in one of these, and a stand-in in `src`. */
const LAZY_SETS = ["data-srcset", "data-lazy-srcset"];
const LAZY_SOURCES = ["data-src", "data-lazy-src", "data-original", "data-lazy", "data-url"];
const STAND_IN = /(?:^|[/_-])(?:blank|spacer|pixel|placeholder|transparent|1x1)\.(?:gif|png|svg)(?:$|\?)/i;
/** Anything smaller is an icon or a counter. */
const SMALLEST_SIDE = 50;
const LONGEST_CAPTION = 1000;
const NOT_CONTENT = Role.chrome | Role.comments | Role.person | Role.removed;

/** The widest or densest candidate. An address may hold commas, so only white space ends it. */
function largestIn(srcset: string | undefined): string | undefined {
  let largest: { href?: string; size: number } = { size: 0 };
  for (const [, href = "", size = "1"] of (srcset ?? "").matchAll(/([^\s,]\S*)(?:\s+([\d.]+)[wx])?/g)) {
    if (Number(size) > largest.size) largest = { href: href.replace(/,$/, ""), size: Number(size) };
  }
  return largest.href;
}

/** The absolute address of the best version of an `<img>`. */
export function pictureUrl(tree: Tree, img: Node, base: string | null): string | null {
  const { parent } = img;
  const isInPicture = parent?.tag === "picture" && parent.end - parent.index < 100;
  const sources = isInPicture ? childrenOf(tree, parent).filter(({ tag }) => tag === "source") : [];
  const candidates = [
    ...LAZY_SETS.map((name) => largestIn(img.attribute(name))),
    ...LAZY_SOURCES.map((name) => img.attribute(name)),
    largestIn(img.attribute("srcset")),
    img.attribute("src"),
    ...sources.map((source) => largestIn(source.attribute("data-srcset") ?? source.attribute("srcset"))),
  ];
  for (const href of candidates) {
    const url = href && !STAND_IN.test(href) ? webUrl(href, base) : null;
    if (url) return url;
  }
  return null;
}

export function isSmallerThan(img: Node, pixels: number): boolean {
  return ["width", "height"].some((side) => Number(img.attribute(side)?.replace("px", "") || Number.NaN) < pixels);
}

function illustrationOf(tree: Tree, img: Node, base: string | null): Illustration | null {
  const url = pictureUrl(tree, img, base);
  const isLazy = LAZY_SOURCES.some((name) => img.attribute(name));
  const isIcon = /emoji|smil(?:ey|ie)|avatar/.test(img.attribute("class") ?? "");
  // A stand-in's size says nothing of the picture that replaces it.
  if (isIcon || (isSmallerThan(img, SMALLEST_SIDE) && !(isLazy && isSmallerThan(img, 2)))) return null;
  const alt = escapeMarkdown(collapseSpaces(img.attribute("alt") ?? ""));
  if (url) return { index: img.index, markdown: `![${alt}](${linkTarget(url, null)})`, url };
  return alt && !base ? { index: img.index, markdown: `*${alt}*`, url } : null;
}

function captionOf(tree: Tree, node: Node): Illustration | null {
  const text = labelOf(tree, node).slice(0, LONGEST_CAPTION).trimEnd();
  return text ? { index: node.index, markdown: `*${escapeMarkdown(text)}*`, url: null } : null;
}

function holdsPicture(tree: Tree, node: Node): boolean {
  return nodesUnder(tree, node, 40).some(({ tag }) => tag === "img");
}

/** The pictures in the main text, with the captions that the plain text leaves out, in the page's order. */
export function findIllustrations(tree: Tree, top: Node, base: string | null): Illustration[] {
  const found: Illustration[] = [];
  const urls = new Set<string>();
  // The end of the figure that is being read though the plain text dropped it.
  let droppedUntil = 0;
  for (let node = tree.nodes[top.index + 1]; node && node.index < top.end; ) {
    const isLeftOut: boolean = node.dropped || node.index < droppedUntil;
    let enters = !isLeftOut;
    if (node.tag === "img" && !node.dropped) {
      const picture = illustrationOf(tree, node, base);
      if (picture && !(picture.url && urls.has(picture.url))) found.push(picture);
      if (picture?.url) urls.add(picture.url);
    } else if (isLeftOut && !(node.role & NOT_CONTENT)) {
      // A page that loads pictures with a script repeats them in `<noscript>`.
      const isFigure = node.tag === "noscript" || node.role & Role.caption || node.index < droppedUntil;
      enters = Boolean(isFigure) && holdsPicture(tree, node);
      if (enters) droppedUntil = Math.max(droppedUntil, node.end);
      const isCaption =
        isFigure && !enters && !(node.role & Role.hidden) && (node.role & Role.caption || !node.dropped);
      const caption = isCaption && node.parent?.tag !== "noscript" ? captionOf(tree, node) : null;
      if (caption && caption.markdown !== found.at(-1)?.markdown) found.push(caption);
    }
    node = tree.nodes[enters ? node.index + 1 : node.end];
  }
  return found;
}
