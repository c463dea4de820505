import { findDate } from "../dates/parse-date.ts";
import { keyOf } from "./title.ts";

const BY = "by|von|par|por|di|door|av|af|przez|от";
const AUTHOR = `authors?|autor(?:in|en|innen|a|es|e|ka|zy)?|auteure?s?|text[eo]?|tekst|verfasser(?:in)?|redakteur(?:in)?|автор|yazar|penulis|作者|著者|文|記者|记者|기자`;
const WRITTEN = `written|posted|published|story|words|article|reported|(?:ein )?(?:\\p{L}+ )?(?:artikel|beitrag|text|kommentar|interview)|verfasst|geschrieben|veröffentlicht|erstellt|gepostet|écrit|publié|rédigé|escrito|publicado|scritto|geschreven|napisane`;

/** What stands before a name in a byline: "By", "Ein Artikel von", "Autor:". */
export const BYLINE_LABEL = new RegExp(
  `^[\\s|•·–—(-]*(?:(?:(?:${WRITTEN}) )?(?:${BY})(?:\\s?:\\s?|\\s|$)|(?:${AUTHOR})\\s?(?:[:：/]\\s?|$))`,
  "iu",
);
const AFTER_NAME =
  /\s(?:[|•·–—-]\s|[@(]|(?:on|am|le|el|il|op|vom|in|updated|published|posted|last updated|veröffentlicht|aktualisiert|publié)(?:\s|:|$)|\d)|\||,? (?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*\.? \d/i;
/** A degree, a broadcaster or an agency after a name, which a comma would make a second author. */
const AFFILIATION = /(?<=\p{L} \S+), (?:Ph\.?D\.?|[A-Z]{2,4}|dpa|Reuters)$/u;
const NOT_A_NAME =
  /^(?:https?:|www\.|@|\P{L}+$|(?:authors?|autor|admin|administrator|unknown|none|null|home|(?:about|view|all|more|über|alle|mehr|zeige) .*|share.*|follow.*|posted|published|veröffentlicht|publié|\w+(?:\.\w+){3,})$)/iu;
/** Two to four capitalised words, with the particles of European names between them. */
const PERSON =
  /^(?:\p{Lu}[\p{L}.'’-]*(?: (?:v[ao]n|de[rnl]?|d[aiou]|la|y|v\.))* ){1,3}\p{Lu}[\p{L}.'’-]*(?:$|,| [a-z&/]{1,3} \p{Lu})/u;

export function looksLikePerson(name: string): boolean {
  return PERSON.test(name);
}

/** The name in a byline, without its label, what follows it, or the site's own name beside it. */
export function nameIn(text: string | null | undefined, sites: ReadonlySet<string>): string | null {
  const parts = (text ?? "")
    .slice(0, 300)
    .replace(BYLINE_LABEL, "")
    .split(/(, | [|–—-] )/);
  const isSite = (part: string | undefined): boolean => parts.length > 2 && sites.has(keyOf(part ?? ""));
  const own = isSite(parts[0]) ? parts.slice(2) : isSite(parts.at(-1)) ? parts.slice(0, -2) : parts;
  const name = own
    .join("")
    .split(AFTER_NAME, 1)[0]
    ?.replace(/[\s,|:•·-]+$/, "")
    .replace(AFFILIATION, "");
  return name && name.length > 1 && name.length < 120 && !NOT_A_NAME.test(name) && !findDate(name) ? name : null;
}

/** "Curie, Marie" as "Marie Curie", so that a comma can part one author from the next. */
export function givenNameFirst(name: string): string {
  const [family, given, more] = name.split(", ");
  return given && !more ? `${given} ${family}` : name;
}
