import { webUrl } from "../html/links.ts";
import type { Resolve } from "./resolve.ts";
import { rewriteCss } from "./rewrite-css.ts";
import { rewriteTag } from "./rewrite-tag.ts";
import { scanTags, type Tag, writeTag } from "./scan-tags.ts";

/** A `<noscript>` with more text than this is the page's content, not a request to switch scripts on. */
const LONGEST_NOTICE = 500;

/** The rewritten page in pieces. Those of one `<noscript>` stay together until it is known whether they are needed. */
interface Section {
  isNoscript: boolean;
  html: string;
  textLength: number;
  hasStyles: boolean;
  pictures: string[];
}

function newSection(isNoscript: boolean): Section {
  return { isNoscript, html: "", textLength: 0, hasStyles: false, pictures: [] };
}

function baseOf(tags: Tag[], url: string | null): string | null {
  const base = tags.find(({ name, attributes }) => name === "base" && attributes.has("href"));
  return webUrl(base?.attributes.get("href"), url) ?? url;
}

/** With scripts off, a browser shows what the live page hid: most often a second copy of each lazy picture. */
function neededSections(sections: Section[]): Section[] {
  const shown = new Set(sections.flatMap(({ isNoscript, pictures }) => (isNoscript ? [] : pictures)));
  return sections.filter(({ isNoscript, textLength, hasStyles, pictures }) => {
    const hasNewPicture = pictures.length > 0 && !pictures.some((address) => shown.has(address));
    return !isNoscript || hasStyles || textLength > LONGEST_NOTICE || hasNewPicture;
  });
}

/**
 * The page without its scripts, and with each reference pointed at what `resolve` gives, or else at nothing. This is for
 * its looks. What keeps a stored page from running or loading anything is the policy that it is served under.
 */
export function rewritePage(html: string, url: string | null, resolve: Resolve): string {
  const tags = scanTags(html);
  const base = baseOf(tags, url);
  let section = newSection(false);
  const sections = [section];
  const begin = (isNoscript: boolean): void => {
    section = newSection(isNoscript);
    sections.push(section);
  };
  const noting: Resolve = (asset, role) => {
    const address = resolve(asset, role);
    if (address && role === "image") section.pictures.push(address);
    return address;
  };
  let before: Tag | undefined;
  const addTextUntil = (end: number): void => {
    const text = html.slice(before?.end ?? 0, end);
    const inside = before?.isEnd ? undefined : before?.name;
    if (inside === "script" && !before?.selfClosing) return;
    section.html += inside === "style" ? rewriteCss(text, base, noting) : text;
    section.textLength += text.trim().length;
  };

  for (const tag of tags) {
    addTextUntil(tag.start);
    before = tag;
    // A `<noscript>` left open in the head would otherwise take the whole page with it.
    if (tag.name === "body" && section.isNoscript) begin(false);
    if (tag.name === "noscript") begin(!tag.isEnd);
    else if (tag.name === "script") continue;
    else if (tag.isEnd) section.html += html.slice(tag.start, tag.end);
    else if (rewriteTag(tag, base, noting)) {
      section.html += writeTag(tag);
      section.hasStyles ||= tag.name === "style" || tag.name === "link";
    }
  }
  addTextUntil(html.length);
  return neededSections(sections)
    .map((each) => each.html)
    .join("");
}
