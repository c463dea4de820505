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
export const LAZY_SETS = ["data-srcset", "data-lazy-srcset"];
export const LAZY_SOURCES = ["data-src", "data-lazy-src", "data-original", "data-lazy", "data-url"];
const STAND_IN = /(?:^|[/_-])(?:blank|spacer|pixel|placeholder|transparent|1x1)\.(?:gif|png|svg)(?:$|\?)/i;
/** Anything smaller is an icon or a counter. */
const SMALLEST_SIDE = 50;
const LONGEST_CAPTION = 1000;
const NOT_CONTENT = Role.chrome | Role.comments | Role.person | Role.removed;

/** The entries of a `srcset`. An address may hold commas, so only white space ends it. */
export function candidatesIn(srcset: string | undefined): { href: string; descriptor: string }[] {
  return [...(srcset ?? "").matchAll(/([^\s,]\S*)(?:\s+([\d.]+[wx]))?/g)].map(([, href = "", descriptor = ""]) => ({
    href: href.replace(/,$/, ""),
    descriptor,
  }));
}

/** The widest or densest candidate. */
function largestIn(srcset: string | undefined): string | undefined {
  let largest: { href?: string; size: number } = { size: 0 };
  for (const { href, descriptor } of candidatesIn(srcset)) {
    const size = Number.parseFloat(descriptor || "1");
    if (size > largest.size) largest = { href, size };
  }
  return largest.href;
}

function sourcesBeside(tree: Tree, { parent }: Node): Node[] {
  const isInPicture = parent?.tag === "picture" && parent.end - parent.index < 100;
  return isInPicture ? childrenOf(tree, parent).filter(({ tag }) => tag === "source") : [];
}

function largestOfSource(source: Node): string | undefined {
  return largestIn(source.attribute("data-srcset") ?? source.attribute("srcset"));
}

/** What a `<picture>` shows in place of its `<img>`: the best version for each size of screen. */
export function alternativesOf(tree: Tree, img: Node, base: string | null): string[] {
  const sources = sourcesBeside(tree, img).toReversed();
  const firstByMedia = new Map(sources.map((source) => [source.attribute("media"), source]));
  return [...firstByMedia.values()].flatMap((source) => webUrl(largestOfSource(source), base) ?? []);
}

/** The absolute address of the best version of an `<img>`. */
export function pictureUrl(tree: Tree, img: Node, base: string | null): string | null {
  const candidates = [
    ...LAZY_SETS.map((name) => largestIn(img.attribute(name))),
    ...LAZY_SOURCES.map((name) => img.attribute(name)),
    largestIn(img.attribute("srcset")),
    img.attribute("src"),
    ...sourcesBeside(tree, img).map(largestOfSource),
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
