import { isBody } from "./core.ts";
import { proseOf } from "./measure.ts";
import type { Declared } from "./structured-data.ts";
import { type Node, setOf, type Tree, walk } from "./tree.ts";

/** The kind decides what is content: a thread's replies and a listing's teasers are; an article's are not. */
export type Kind = "article" | "product" | "listing" | "thread" | "sections";

/** What the page says it is. */
export interface Claim {
  /** By its schema.org types or its address. */
  kind: Kind | null;
  /** Open Graph calls it an article: nearly every article does so, and so do many other pages. */
  maybeArticle: boolean;
}

export interface Layout {
  /** The page's main landmark, or the whole page. */
  main: Node;
  /** The element that holds most of the running text. */
  body: Node;
  cards: Node[];
}

const KIND_OF_TYPE: [RegExp, Kind][] = [
  [/^(?:DiscussionForumPosting|QAPage)$/, "thread"],
  [/Article$|^BlogPosting$/, "article"],
  [/^CollectionPage$/, "listing"],
  [/^Product(?:Group)?$/, "product"],
];
const THREAD_URL = /\/\/(?:forums?|discuss\w*)\.|\/(?:forums?|threads?|discussions?|questions)\/.|viewtopic|showthread/;
const PARAGRAPHS = setOf("p li pre");
const PARAGRAPH_GROUPS = setOf("ul ol blockquote");

// Lengths of unbroken prose, in characters.
const SENTENCES = 200;
const PARAGRAPH = 600;
const ARTICLE = 1200;
const LONG_ARTICLE = 2500;

export function readClaim({ types, meta }: Declared, url: string | null): Claim {
  const names = [...types];
  const openGraph = meta.get("og:type")?.toLowerCase() ?? "";
  let kind = KIND_OF_TYPE.find(([pattern]) => names.some((name) => pattern.test(name)))?.[1] ?? null;
  if (openGraph.includes("product")) kind ??= "product";
  if (url && THREAD_URL.test(url)) kind ??= "thread";
  return { kind, maybeArticle: openGraph === "article" };
}

/** The most prose that stands in one series of paragraphs and lists. */
function longestRun(tree: Tree, top: Node): number {
  const runs = new Map<Node | null, number>();
  let longest = 0;
  walk(tree, top, (node) => {
    if (node.ownProse) {
      let holder = PARAGRAPHS.has(node.tag) ? node.parent : node;
      if (holder && PARAGRAPH_GROUPS.has(holder.tag)) holder = holder.parent;
      const run = (runs.get(holder) ?? 0) + node.ownProse;
      runs.set(holder, run);
      longest = Math.max(longest, run);
    }
    return node.prose > 0;
  });
  return longest;
}

/** Whether cards outweigh the prose beside them, in the whole page or in what looked like its text. */
function isMostlyCards({ kind }: Claim, { main, body, cards }: Layout): boolean {
  const inMain = cards.filter((card) => main.contains(card));
  const cardChars = inMain.reduce((sum, card) => sum + card.chars, 0);
  const margin = kind === "listing" ? 0.3 : kind === "product" ? 2 : 1;
  if (cardChars > (main.prose - proseOf(inMain)) * margin) return true;
  return proseOf(cards.filter((card) => body.contains(card) || card.contains(body))) > body.prose * 0.7;
}

/** Weighs the page's claim against its shape: templates call home pages articles, and shop shelves products. */
export function judgeKind(tree: Tree, claim: Claim, layout: Layout): Kind {
  const { main, body } = layout;
  const run = longestRun(tree, body);
  const isArticle = claim.kind === "article" || isBody(body);
  const longestInListing = isArticle ? 2 * SENTENCES : claim.maybeArticle ? PARAGRAPH : ARTICLE * 1.5;
  if (run < longestInListing && isMostlyCards(claim, layout)) return "listing";
  if (claim.kind === "product" && run < LONG_ARTICLE) return "product";
  if (isArticle || run > ARTICLE) return "article";
  const share = run / (main.chars - main.linkChars / 2);
  return run > SENTENCES && share > (claim.maybeArticle ? 0.15 : 0.35) ? "article" : "sections";
}
