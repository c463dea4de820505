import { GiveUp } from "../../queue/outcomes.ts";
import { oneOf, wholly } from "./phrases.ts";
import type { Node, Tree } from "./tree.ts";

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
  /** The means of passing it. */
  isGate: (node: Node) => boolean;
  remedy: string;
}

function attributesMatch(node: Node, pattern: RegExp): boolean {
  return ["id", "class", "src", "action", "name"].some((name) => pattern.test(node.attribute(name) ?? ""));
}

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
    isGate: (node) => (node.tag === "form" || node.tag === "button") && attributesMatch(node, /consent|accept|agree/i),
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
    isGate: (node) => node.tag === "input" && node.attribute("type")?.toLowerCase() === "password",
    remedy: "Give Larder a signed-in cookie or header for this host, or upload a copy saved from a browser.",
  },
];

/** With less main text than this, a page has nothing to offer but its gate. */
const BARE = 20;
const SHORT = 400;

function isWall(wall: Wall, tree: Tree, page: Yield): boolean {
  const { length } = page.text;
  if (length > wall.longest || (page.isPublished && length > SHORT)) return false;
  const isTitled = page.titles.some((title) =>
    title
      .slice(0, 300)
      .split(/ [|·•–—‹-] /)
      .some((part) => wall.title.test(part)),
  );
  const demands = wall.demand.test(page.text);
  const hasGate = tree.nodes.some(wall.isGate);
  if (isTitled) return demands || hasGate || length < 4 * BARE;
  if (page.isPublished) return false;
  return hasGate ? length < BARE || (demands && length < 2 * SHORT) : demands && length < SHORT / 2;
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
