import { GiveUp } from "../../base/errors/step-errors.ts";
import { oneOf, wholly } from "./phrases.ts";
import { Role } from "./roles.ts";
import { labelOf, type Node, type Tree } from "./tree.ts";

/** What a page would yield if it were taken for content. */
export interface Yield {
  /** The `<title>` and the main heading. */
  titles: string[];
  text: string;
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
  /** The means of passing it. */
  isGate: (node: Node, tree: Tree) => boolean;
  remedy: string;
}

function attributesMatch(node: Node, pattern: RegExp): boolean {
  return ["id", "class", "src", "action", "name"].some((name) => pattern.test(node.attribute(name) ?? ""));
}

const ACCEPT = /\b(?:accept|agree|allow all|akzeptieren|zustimmen|accepter|aceptar)\b/i;

const WALLS: Wall[] = [
  {
    name: "bot challenge",
    longest: 1500,
    title: wholly(
      "just a moment|one moment,? please|one more step|attention required|please wait|un (?:instant|momento)|nur einen moment",
      "access (?:to this page has been )?denied|(?:request|access) (?:blocked|rejected)|(?:sorry, )?you(?: have|.ve) been blocked",
      "(?:are you|verify(?:ing)?(?: that)? you(?: are|.re)) (?:not )?(?:a )?(?:human|robot|bot)|robot or human|making sure you.re not a bot",
      "(?:human|bot|robot|browser|security) (?:verification|check(?:point)?|challenge)|verification required|client challenge",
      "checking your browser.*|pardon our interruption|ddos[- ](?:guard|protection)|captcha(?: challenge| required)?",
    ),
    demand: oneOf(
      "(?:verify(?:ing)?|confirm|prove|make sure|making sure)(?: that)? you(?: are|.re) (?:not )?(?:a )?(?:human|robot|bot|real person)",
      "checking (?:your browser|if the site connection is secure)|review the security of your connection",
      "enable (?:javascript|js) and (?:cookies to continue|disable any ad ?blocker)|press (?:&|and) hold",
      "(?:complete|solve) the (?:security check|captcha|challenge)|(?:type|enter) the characters you see",
      "unusual (?:traffic|activity) from your|think you (?:were|are) a bot|(?:ray|incident|support) id\\b",
      "you don.t have permission to access|using automation tools|security service to protect",
    ),
    topic: /robot|human|captcha|verif/i,
    isGate: (node) =>
      attributesMatch(node, /captcha|turnstile|challenge-(?:form|platform|running|stage)|incapsula_resource/i),
    remedy: "Ask the site to admit Larder, or upload a copy saved from a browser.",
  },
  {
    name: "consent page",
    longest: 3000,
    title: wholly(
      "before you continue.*|bevor sie (?:zu .* weitergehen|fortfahren)|avant (?:de continuer|d.accéder).*|antes de (?:continuar|ir a .*)",
      "we (?:value|respect|care about) your privacy|your privacy(?: choices| matters)?|(?:this (?:web)?site uses|we use) cookies",
      "(?:cookie|privacy) (?:consent|settings|preferences|wall|choices)|consent(?: required)?|cookies? (?:required|zustimmen|akzeptieren)",
    ),
    demand: oneOf(
      "(?:we|this (?:web)?site)(?: and our(?: \\d+)? partners)? (?:uses?|stores?)(?: \\S+){0,6} (?:cookies|information on)",
      "(?:accept|agree to|consent to)(?: \\S+){0,4} cookies|(?:wir verwenden|nous utilisons des|utilizamos) cookies",
    ),
    topic: /cookie|consent|privacy/i,
    isGate: (node, tree) =>
      (node.tag === "button" || node.tag === "input") &&
      ACCEPT.test(`${labelOf(tree, node)} ${node.attribute("value") ?? ""}`),
    remedy: "Give Larder the site's consent cookie for this host, or upload a copy saved from a browser.",
  },
  {
    name: "login page",
    longest: 700,
    title: wholly(
      "(?:please |member |user |account |customer )?(?:log|sign)[ -]?(?:in|on)(?: (?:to|or|with) .{1,40}| required)?",
      "\\S+ login|(?:authentication|authorization|subscription) required|members only|subscribe to (?:continue|read).*",
      "anmelden|anmeldung|connexion|se connecter|iniciar sesión|accedi|entrar|inloggen|вход|войти|登录|ログイン",
    ),
    demand: oneOf(
      "(?:log|sign) ?in(?: or \\S+(?: \\S+){0,2})? to (?:continue|view|see|read|access|your account)",
      "(?:must|need to) (?:be )?(?:log|sign)(?:ged|ed)? ?in(?! to (?:post|comment|reply|leave))|forgot(?:ten)? (?:your )?password",
      "(?:content|page|post) is password[- ]protected|session has expired",
    ),
    topic: /(?:log|sign) ?(?:in|up)|password|account/i,
    isGate: (node) => node.tag === "input" && node.attribute("type")?.toLowerCase() === "password",
    remedy: "Give Larder a signed-in cookie or header for this host, or upload a copy saved from a browser.",
  },
];

// Lengths of main text: a few words, a sentence or two, a notice.
const BARE = 20;
const TERSE = 200;
const NOTICE = 800;

/** A gate in the site's own banner or sidebar does not count, unless the page has nothing else. */
function hasGate(wall: Wall, tree: Tree, isEmpty: boolean): boolean {
  for (let node = tree.nodes[0]; node; ) {
    const isBeside: boolean = !isEmpty && node.dropped && (node.tag === "aside" || (node.role & Role.certain) > 0);
    if (!isBeside && wall.isGate(node, tree)) return true;
    node = tree.nodes[isBeside ? node.end : node.index + 1];
  }
  return false;
}

function isWall(wall: Wall, tree: Tree, { titles, text, isPublished }: Yield): boolean {
  const { length } = text;
  if (length > wall.longest || (isPublished && length > 2 * TERSE)) return false;
  const parts = titles.flatMap((title) => title.slice(0, 300).split(/ [|·•–—‹-] /));
  // A page that quotes a wall's words is writing about one.
  const demands = wall.demand.test(text.replace(/["“][^"”\n]*["”]/g, ""));
  const isGated = hasGate(wall, tree, length === 0);
  if (parts.some((part) => wall.title.test(part))) return demands || isGated || length < 4 * BARE;
  if (isPublished) return false;
  if (!isGated) return demands && length < TERSE;
  return length < BARE || (demands && length < NOTICE) || (length < TERSE && wall.topic.test(text));
}

/**
 * Refuses a page that stands in front of the content. The test is on the main text, so a banner or a login form
 * beside an article does not count, and it takes two signs: a title, a demand, a gate, or next to no text.
 */
export function refuseWalls(tree: Tree, page: Yield): void {
  const wall = WALLS.find((each) => isWall(each, tree, page));
  if (wall)
    throw new GiveUp("ACCESS_WALL", `The site answered with a ${wall.name} in place of the content. ${wall.remedy}`);
}
