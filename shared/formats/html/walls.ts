import { GiveUp } from "../../base/errors/step-errors.ts";
import type { Kind } from "./page-kind.ts";
import { Role } from "./roles.ts";
import { labelOf, type Node, TEXT, type Tree } from "./tree.ts";
import {
  ACCEPT,
  CHALLENGE_DEMAND,
  CHALLENGE_TITLE,
  CONSENT_DEMAND,
  CONSENT_TITLE,
  LOGIN_DEMAND,
  LOGIN_TITLE,
  MISSING_TITLE,
  PRIVACY,
  TRACKING,
} from "./wall-phrases.ts";

/** What a page would yield if it were taken for content. */
export interface Yield {
  /** The `<title>` and the main heading. */
  titles: string[];
  text: string;
  /** The element that holds the text. */
  top: Node;
  kind: Kind;
  url: string | null;
  /** Little text is no sign of a wall: the user's selector chose it, or it is a product that scripts describe. */
  mayBeBrief: boolean;
  /** The page has a publication date or calls itself an article, which no wall does. */
  isPublished: boolean;
}

interface Wall {
  name: string;
  /** No wall of this sort has more main text. */
  longest: number;
  /** Matches a whole part of a title, so that "Access denied: a history" is not taken for one. */
  title: RegExp;
  /** What such a page says to its visitor. */
  demand: RegExp;
  /** Words that give a terse page away when it also has a gate. */
  topic: RegExp;
  /** What such a page is sure to speak of, if it says more than a notice does. */
  subject?: RegExp;
  /** The means of passing it. */
  isGate: (node: Node, tree: Tree) => boolean;
  /** Recognises it by how it is built, whatever its language. */
  hasShape?: (tree: Tree, page: Yield) => boolean;
  remedy: string;
}

function attributesMatch(node: Node, pattern: RegExp): boolean {
  return ["id", "class", "src", "action", "name"].some((name) => pattern.test(node.attribute(name) ?? ""));
}

// Lengths of main text: a few words, a sentence or two, a notice.
const BARE = 20;
const TERSE = 200;
const NOTICE = 800;
/** A site's own pages have menus; a wall has a few links to its terms. */
const FEW_LINKS = 10;
const CONSENT_NAME = /consent|cookie-?wall|privacy-?(?:gate|wall)|zustimmung/i;

function isButton(node: Node): boolean {
  if (node.tag === "input") return /^(?:submit|button)$/i.test(node.attribute("type") ?? "");
  if (node.tag !== "a") return node.tag === "button";
  return /button|btn/i.test(`${node.attribute("role")} ${node.attribute("class")}`);
}

function accepts(node: Node, tree: Tree): boolean {
  return isButton(node) && ACCEPT.test(`${labelOf(tree, node)} ${node.attribute("value") ?? ""}`.slice(0, 100));
}

/** Its address names consent, and carries the address to go back to. */
function isConsentAddress(url: string | null): boolean {
  const [path = "", query = ""] = url?.split("?") ?? [];
  return CONSENT_NAME.test(path) && /=(?:https?|%2F|\/)/i.test(query);
}

/** The text's landmark offers no choice, and cookies are spoken of outside it, so any choice belongs to a banner. */
function hasBannerBeside(tree: Tree, top: Node): boolean {
  const landmark = tree.nodes.find((node) => (node.tag === "main" || node.tag === "article") && node.contains(top));
  if (!landmark) return false;
  const isBannerText = (node: Node): boolean =>
    node.tag === TEXT &&
    !landmark.contains(node) &&
    /^(?:p|div)$/.test(node.parent?.tag ?? "") &&
    TRACKING.test(node.text);
  return tree.nodes.some(isBannerText) && !tree.nodes.some((node) => landmark.contains(node) && accepts(node, tree));
}

/** The text is about tracking, and the page offers a choice and little else. */
function asksForConsent(tree: Tree, { text, url, top }: Yield): boolean {
  if (isConsentAddress(url)) return true;
  if (!TRACKING.test(text) || hasBannerBeside(tree, top)) return false;
  const hasInText = (isGate: Wall["isGate"]): boolean =>
    hasGate((node) => top.contains(node) && isGate(node, tree), tree, false);
  // Recipes speak of cookies too, but not of partners or privacy.
  const isOnPrivacy = PRIVACY.test(text);
  const links = tree.nodes.filter(({ tag }) => tag === "a").length;
  if (links >= FEW_LINKS || tree.nodes.some(({ tag }) => tag === "nav")) {
    return isOnPrivacy && text.length < 2 * NOTICE && hasInText(accepts);
  }
  const isNamed = (node: Node): boolean =>
    (node.tag === "form" || isButton(node)) && attributesMatch(node, CONSENT_NAME);
  if (text.length >= NOTICE) return isOnPrivacy && hasGate(accepts, tree, false);
  return hasGate(accepts, tree, false) || hasGate(isNamed, tree, true) || (isOnPrivacy && hasInText(isButton));
}

const UPLOAD_A_COPY = "upload a copy saved from a browser with `larder add FILE --url URL`";

const WALLS: Wall[] = [
  {
    name: "bot challenge",
    longest: 1500,
    title: CHALLENGE_TITLE,
    demand: CHALLENGE_DEMAND,
    topic: /robot|human|captcha|verif|mensch|humain|робот|ロボット|机器人|로봇/i,
    isGate: (node) =>
      attributesMatch(node, /captcha|turnstile|challenge-(?:form|platform|running|stage)|incapsula_resource/i),
    remedy: `Ask the site to admit Larder, or ${UPLOAD_A_COPY}.`,
  },
  {
    name: "consent page",
    longest: 3000,
    title: CONSENT_TITLE,
    demand: CONSENT_DEMAND,
    topic: /cookie|consent|privacy/i,
    subject: TRACKING,
    isGate: accepts,
    hasShape: asksForConsent,
    remedy: `Give Larder the site's consent cookie for this host, or ${UPLOAD_A_COPY}.`,
  },
  {
    name: "login page",
    longest: 700,
    title: LOGIN_TITLE,
    demand: LOGIN_DEMAND,
    topic:
      /(?:log|sign) ?(?:in|up)|passw|account|anmeld|wachtwoord|mot de passe|contraseña|senha|hasło|парол|パスワード|密码|비밀번호/i,
    isGate: (node) => node.tag === "input" && node.attribute("type")?.toLowerCase() === "password",
    remedy: `Give Larder a signed-in cookie or header for this host, or ${UPLOAD_A_COPY}.`,
  },
];

/** A gate in the site's own banner or sidebar does not count, unless the page has nothing else. */
function hasGate(isGate: Wall["isGate"], tree: Tree, isEmpty: boolean): boolean {
  for (let node = tree.nodes[0]; node; ) {
    const isBeside: boolean = !isEmpty && node.dropped && (node.tag === "aside" || (node.role & Role.certain) > 0);
    if (!isBeside && isGate(node, tree)) return true;
    node = tree.nodes[isBeside ? node.end : node.index + 1];
  }
  return false;
}

function hasTitle(pattern: RegExp, { titles }: Yield): boolean {
  return titles.some((title) =>
    title
      .slice(0, 300)
      .split(/ [|·•–—‹-] /)
      .some((part) => pattern.test(part)),
  );
}

function isWall(wall: Wall, tree: Tree, page: Yield): boolean {
  const { text, isPublished, mayBeBrief } = page;
  const { length } = text;
  if (length > wall.longest || (isPublished && length > 2 * TERSE)) return false;
  // A page that quotes a wall's words is writing about one.
  const demands = wall.demand.test(text.replace(/["“][^"”\n]*["”]/g, ""));
  if (length >= NOTICE && !demands && wall.subject?.test(text) === false) return false;
  const isGated = hasGate(wall.isGate, tree, length === 0);
  if (hasTitle(wall.title, page)) return demands || isGated || length < 4 * BARE;
  if (isPublished || mayBeBrief) return false;
  if (wall.hasShape?.(tree, page)) return true;
  if (!isGated) return demands && length < TERSE;
  return length < BARE || (demands && length < NOTICE) || (length < TERSE && wall.topic.test(text));
}

/** Its title says "not found", and it has no more than a notice, or suggestions of where else to look. */
function isMissing(page: Yield): boolean {
  const { text, kind, isPublished, url } = page;
  // A page that was asked for as "/status/404" is about the error.
  if (!hasTitle(MISSING_TITLE, page) || /\/.+\/404\b|not.?found./i.test(URL.parse(url ?? "")?.pathname ?? ""))
    return false;
  if (isPublished) return text.length < TERSE;
  return text.length < NOTICE / 2 || kind === "listing" || (kind === "sections" && text.length < 2 * NOTICE);
}

/**
 * Refuses a page that stands in front of the content. The test is on the main text, so a banner or a login form
 * beside an article does not count, and it takes two signs: a title, a demand, a gate, or next to no text.
 */
export function refuseWalls(tree: Tree, page: Yield): void {
  const wall = WALLS.find((each) => isWall(each, tree, page));
  if (wall)
    throw new GiveUp("ACCESS_WALL", `The site answered with a ${wall.name} in place of the content. ${wall.remedy}`);
  if (isMissing(page)) {
    throw new GiveUp(
      "PAGE_GONE",
      'The page has gone: the site answered with its page for "not found". Check the address.',
    );
  }
}
