import { markAppendices } from "./appendices.ts";
import { dropBoilerplate, restoreIfStarved } from "./boilerplate.ts";
import { findCore, isBody, widen } from "./core.ts";
import { withLead } from "./lead.ts";
import { measure, proseOf } from "./measure.ts";
import { type Claim, judgeKind, type Kind } from "./page-kind.ts";
import { tidyPosts } from "./posts.ts";
import { pruneArticle, prunePage } from "./prune.ts";
import { dropLayoutCopies, findCards, findPosts } from "./repeats.ts";
import { Role } from "./roles.ts";
import { commonAncestor, type Node, type Tree, walk } from "./tree.ts";
import { dropAboveHeadline, dropEmptyHeadings, trimEdges } from "./trim-edges.ts";

const AROUND_A_THREAD = Role.chrome | Role.hidden;
const AROUND_AN_ARTICLE = AROUND_A_THREAD | Role.comments | Role.aside;
/** A core with this much prose is surely the content. One that the page vouches for needs far less. */
const SURE_CORE = 1300;
const VOUCHED_CORE = 150;
/** A product's description stands alone from this length; a shorter one needs the price and details beside it. */
const FULL_DESCRIPTION = 500;

export interface MainContent {
  /** What is not dropped under this node is the main text. */
  top: Node;
  /** The part of `top` that is the body, without a lead that stands apart. */
  body: Node;
  kind: Kind;
}

/** The `<main>` element, unless the page's text is mostly elsewhere. */
function mainLandmark(tree: Tree, core: Node): Node {
  const { root } = tree;
  let main = root;
  walk(tree, root, (node) => {
    if (!(node.role & Role.main)) return main === root;
    const isBelievable = node.contains(core)
      ? node.chars > root.chars / 5
      : core.prose < SURE_CORE && node.chars > root.chars / 2;
    if (isBelievable && main === root) main = node;
    return main === root;
  });
  return main;
}

/** The posts, if the page is a thread: it says so, or its densest text is in or made of a series of posts. */
function postsOfThread(tree: Tree, claim: Claim, core: Node, headline: Node | null): Node[] | undefined {
  if (claim.kind === "article") return undefined;
  const series = findPosts(tree).sort((a, b) => proseOf(b) - proseOf(a));
  if (claim.kind === "thread") return series[0] ?? [];
  const holdsCore = (post: Node): boolean => post.contains(core) && !(headline && post.contains(headline));
  return series.find(
    (posts) =>
      posts.some(holdsCore) || (posts.every((post) => core.contains(post)) && proseOf(posts) > core.prose * 0.7),
  );
}

function selectThread(tree: Tree, core: Node, headline: Node | null, posts: Node[]): MainContent {
  dropBoilerplate(tree, core, headline, AROUND_A_THREAD);
  const body = posts.reduce(commonAncestor, widen(tree, core, headline));
  prunePage(tree, body);
  tidyPosts(tree, posts);
  return { top: withLead(tree, body, headline), body, kind: "thread" };
}

/** Drops the boilerplate around the core, and looks for a better core if that left implausibly little. */
function clearAround(tree: Tree, claim: Claim, core: Node, headline: Node | null): Node {
  const dropped = dropBoilerplate(tree, core, headline, AROUND_AN_ARTICLE);
  const isSure = core.prose >= (claim.kind === "article" || isBody(core) ? VOUCHED_CORE : SURE_CORE);
  if (isSure || !restoreIfStarved(tree, mainLandmark(tree, core), dropped)) return core;
  const better = findCore(tree, headline, AROUND_AN_ARTICLE);
  dropBoilerplate(tree, better, headline, AROUND_AN_ARTICLE);
  return better;
}

/** A plain document has no template around its text, so all that stands with its headline belongs to it. */
function withHeadline(top: Node, headline: Node): Node {
  const outer = commonAncestor(top, headline);
  return !isBody(top) && outer.linkChars - top.linkChars < (outer.chars - top.chars) * 0.2 ? outer : top;
}

function selectProse(tree: Tree, claim: Claim, kind: Kind, core: Node, headline: Node | null, cards: Node[]): Node {
  for (const card of cards) card.dropped = !card.contains(core) && !(headline && card.contains(headline));
  measure(tree);
  let top = widen(tree, core, headline);
  if (kind === "product" && headline && top.prose < FULL_DESCRIPTION) top = commonAncestor(top, headline);
  else if (headline && !claim.kind && !claim.maybeArticle) top = withHeadline(top, headline);
  pruneArticle(tree, top, kind);
  dropEmptyHeadings(tree, top);
  if (kind === "article") trimEdges(tree, top);
  return top;
}

/** A page with no landmark for its content has it in the box that holds the headline and most of the text. */
function selectPage(tree: Tree, main: Node, headline: Node | null): Node {
  let top = main === tree.root && headline ? headline : main;
  while (top.parent && top.chars < main.chars * 0.75) top = top.parent;
  prunePage(tree, top);
  dropAboveHeadline(tree, top, headline);
  return top;
}

/** Runs the passes that choose the main text, marking the rest of the tree as dropped. */
export function findMainContent(tree: Tree, claim: Claim, headline: Node | null): MainContent {
  measure(tree);
  markAppendices(tree, headline);
  const densest = findCore(tree, headline, claim.kind === "thread" ? AROUND_A_THREAD : AROUND_AN_ARTICLE);
  const posts = postsOfThread(tree, claim, densest, headline);
  if (posts) return selectThread(tree, densest, headline, posts);

  const core = clearAround(tree, claim, densest, headline);
  const main = mainLandmark(tree, core);
  const body = widen(tree, core, headline);
  const cards = findCards(tree);
  const kind = judgeKind(tree, claim, { main, body, cards });
  const isProse = kind === "article" || kind === "product";
  const chosen = isProse ? selectProse(tree, claim, kind, core, headline, cards) : selectPage(tree, main, headline);
  const top = withLead(tree, chosen, headline);
  dropLayoutCopies(tree, top);
  return { top, body: chosen, kind };
}
