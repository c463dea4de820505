import { headingLevel, type Node, setOf, type Tree } from "./tree.ts";
import { isHidden } from "./unseen.ts";

/** What an element's tag, ARIA role and class names suggest that it is. An element may have several roles. */
export const Role = {
  /** The site around the page: menus, footers, adverts, dialogs. */
  chrome: 1,
  /** Readers' comments: boilerplate beside an article, and the content of a thread. */
  comments: 2,
  /** Said about an article, not in it: bylines, dates, captions, tags. */
  aside: 4,
  hidden: 8,
  /** Declared to be the body of an article. */
  body: 16,
  main: 32,
  /** Words that name boilerplate and parts of the content about equally often. */
  doubtful: 64,
  /** One contribution to a thread. */
  post: 128,
  /** Folded away until the reader opens it, like a tab or an answer in a list of questions. */
  panel: 256,
  /** Names or pictures a writer. */
  person: 512,
  /** Chrome beyond reasonable doubt: the content is looked for in it only when the page has nothing else. */
  certain: 1024,
  /** A picture's caption, or the box that holds pictures and their captions. */
  caption: 2048,
  /** Named by one of the user's selectors as something to drop. */
  removed: 4096,
} as const;

const WORDS: [number, string][] = [
  [
    Role.chrome,
    `nav navbar navigation menu megamenu submenu subnav breadcrumb breadcrumbs footer masthead topbar toolbar sidebar
     rail share shares sharing sharedaddy social socials related relatedposts recommended recommendations recirc
     recirculation trending popular newsletter subscribe subscription signup login cookie cookies consent gdpr modal
     popup lightbox ad ads advert adverts advertisement advertising adsense sponsor sponsored promo outbrain taboola
     pagination pager paging skip copyright toc print drawer minicart filter filters facet facets dropdown tooltip
     noprint nocontent editsection headerlink disclosure disclaimer upsell upsells respond feedback popover crumbs
     signature ticker breaking paywall addthis adsbygoogle dfp optin navbox offcanvas flyout reactions likes
     werbung anzeige publicidad publicidade pubblicita reklama relacionadas relacionados teilen partage compartir
     usercentrics shariff`,
  ],
  [
    Role.comments,
    "comment comments commentlist disqus reviews kommentar kommentare commentaires comentarios komentarze",
  ],
  [
    Role.aside,
    `byline author authors bio meta metadata date dateline timestamp published updated caption captions credit credits
     tags categories gallery slideshow cta button btn readmore attribution postmeta postinfo postmetadata
     ratings autor auteur datum fecha bildunterschrift legende`,
  ],
  [Role.caption, "caption captions gallery slideshow bildunterschrift legende"],
  [Role.certain, "cookie cookies consent gdpr footer"],
  [Role.post, "post message msg reply answer comment postbit"],
  [Role.person, "author user username poster avatar profile"],
  [Role.panel, "accordion tab tabs faq collapse answer toggle"],
  [
    Role.doubtful,
    "widget widgets banner header more next prev previous search form carousel slider teaser side latest",
  ],
];
const ROLE_OF_WORD = new Map<string, number>();
for (const [role, words] of WORDS) {
  for (const word of setOf(words)) ROLE_OF_WORD.set(word, role | (ROLE_OF_WORD.get(word) ?? 0));
}
/** Words that are unmistakable even when run together with others. */
const COMPOUND =
  /sidebar|footer|breadcrumb|newsletter|related|advert|sharebar|sharethis|(?:read|see)-?(?:also|next)|most-?read/;
const COMPOUND_ASIDE = /byline|read-more|read(?:ing)?-time/;

const ROLE_OF_TAG = new Map<string, number>([
  ["nav", Role.chrome | Role.certain],
  ["footer", Role.chrome | Role.certain],
  ["aside", Role.chrome],
  ["dialog", Role.chrome | Role.certain],
  ["button", Role.chrome],
  ["label", Role.chrome],
  ["noscript", Role.hidden],
  ["figcaption", Role.aside | Role.caption],
  ["figure", Role.caption],
  ["header", Role.doubtful],
  ["form", Role.chrome],
  ["main", Role.main],
]);
const CHROME_ARIA = setOf("navigation banner contentinfo complementary dialog alertdialog search menu menubar toolbar");
const CERTAIN_ARIA = setOf("navigation contentinfo");
const HIDING_CLASS =
  /^(?:hidden|hide|d-none|clipped|element-invisible)$|(?:^|[-_])(?:sr-only|screen-?reader-(?:text|only)|visually-?hidden)$/;
const SHOWING_CLASS = /(?:^|\s)(?:(?:sm|md|lg|xl):(?:block|flex|grid|inline)|d-(?:sm|md|lg|xl)-(?:block|flex|inline))/;
const BODY_CLASS = /(?:article|entry|post|story|blog)[-_]*(?:body|content|text)$|product[-_]*description$/;
/** Names that describe a state, a style or the post's own tags, and so say nothing of what the element is. */
const NOT_A_NAME =
  /^(?:tag|category|author|format|type|has|with|no|is|not|hljs|language)-|[:[]|[-_](?:has|with|without|no|and)[-_]|-(?:enabled|disabled)$/;

const LONGEST_NAME = 120;

function roleOfName(name: string): number {
  if (name.length > LONGEST_NAME) return 0;
  const lower = name.toLowerCase();
  if (HIDING_CLASS.test(lower)) return Role.hidden;
  if (NOT_A_NAME.test(lower) && !/^author-(?:bio|box|info|card|name|desc|det)/.test(lower)) return 0;
  let role = BODY_CLASS.test(lower) ? Role.body : 0;
  const words = name.replace(/([a-z]{2})([A-Z][a-z])/g, "$1 $2").toLowerCase();
  for (const word of words.split(/[^a-z0-9]+/)) {
    role |= ROLE_OF_WORD.get(word.length > 4 ? word.replace(/\d{1,9}$/, "") : word) ?? 0;
  }
  // The button of an accordion is its heading, and an embedded post is a quotation.
  if (role & Role.panel) role &= ~Role.aside;
  if (/social.*embed|embed.*social/.test(lower)) return 0;
  if (!role && /caption|gallery/.test(lower) && !COMPOUND.test(lower)) return Role.aside | Role.caption;
  return role || (COMPOUND.test(lower) ? Role.chrome : COMPOUND_ASIDE.test(lower) ? Role.aside : 0);
}

/** Pages repeat their class names, so each is judged once. */
class NameRoles {
  private readonly known = new Map<string, number>();

  of(names: string | undefined): number {
    if (!names) return 0;
    let role = this.known.get(names);
    if (role === undefined) {
      const each = names.split(/\s+/);
      role = each.length === 1 ? roleOfName(names) : each.reduce((all, name) => all | this.of(name), 0);
      if (role & Role.hidden && SHOWING_CLASS.test(names)) role &= ~Role.hidden;
      this.known.set(names, role);
    }
    return role;
  }
}

function roleOfAttributes(node: Node, names: NameRoles): number {
  let role = names.of(node.attribute("class"));
  // The id of a heading or a section is usually made from its words.
  const id = node.attribute("id");
  if (id && id.length < 30 && !/^(?:h\d|section|dt|span|a|p|li)$/.test(node.tag)) role |= names.of(id);
  else if (id === "comments") role |= Role.comments;
  const aria = node.attribute("role");
  if (aria === "main") role |= Role.main;
  else if (aria === "tabpanel" || aria === "region") role |= Role.panel;
  else if (aria && CHROME_ARIA.has(aria)) role |= Role.chrome | (CERTAIN_ARIA.has(aria) ? Role.certain : 0);
  const property = node.attribute("itemprop");
  if (property?.includes("articleBody")) role |= Role.body;
  else if (property && /^(?:author|date(?:Published|Modified)|caption)$/.test(property)) role |= Role.aside;
  // A streamed React page sends its parts hidden, under ids like "S:1", and shows them as they arrive.
  return isHidden(node) && !id?.startsWith("S:") ? role | Role.hidden : role;
}

export function assignRoles({ nodes, root }: Tree): void {
  const names = new NameRoles();
  let codeEnd = 0;
  for (const node of nodes) {
    // Highlighted code names its tokens "comment", "meta" and "tag".
    if (node === root || node.index < codeEnd) continue;
    if (node.tag === "pre" || node.tag === "code") codeEnd = node.end;
    if (node.end === node.index + 1) continue;
    node.role = (ROLE_OF_TAG.get(node.tag) ?? 0) | (node.attributes ? roleOfAttributes(node, names) : 0);
    // Style sheets call a size of type "caption".
    if (headingLevel(node) && node.role & Role.caption) node.role &= ~(Role.caption | Role.aside);
    if ((node.role | (node.parent?.role ?? 0)) & Role.panel && node.isBlock) node.role &= ~Role.hidden;
  }
}
