import { decodeHTMLStrict } from "entities/decode";
import { Parser } from "htmlparser2";
import { MAX_DEPTH, tooDeep } from "./limits.ts";

export interface XmlElement {
  /** Lower case. Known namespaces have their customary prefix, and those of the formats themselves have none. */
  name: string;
  attributes: Record<string, string>;
  /** What its relative links resolve against, after `xml:base`. */
  base: string | null;
  /** Its own text and that of its descendants. */
  text: string;
  children: XmlElement[];
  /** A record as it was written. */
  outer: string;
  /** What stands between the tags of any other element. Unlike `text`, it is never cut. */
  inner: string;
}

const PREFIXES: [namespace: RegExp, prefix: string][] = [
  [
    /w3\.org\/2005\/atom|purl\.org\/atom\/ns|purl\.org\/rss\/1\.0\/?$|rdf\/simple\/0\.9|schemas\/sitemap\/0\.\d+\/?$/i,
    "",
  ],
  [/purl\.org\/dc\/(?:elements|terms)/i, "dc:"],
  [/22-rdf-syntax-ns/i, "rdf:"],
  [/search\.yahoo\.com\/mrss/i, "media:"],
  [/sitemap-news/i, "news:"],
  [/feedburner\/ext/i, "feedburner:"],
];
const MAX_KEPT_TEXT = 32_768;
const MAX_KEPT_CHILDREN = 2_000;
const KEPT_LEVELS = 3;

export interface XmlOutline {
  /** Without its records. */
  root: XmlElement;
  /** Whether the text ends inside a record, which is then left out: its link may be cut too. */
  cutShort: boolean;
}

/**
 * Hands over each element with one of the `records` names as it closes, and keeps none, so memory does not grow with
 * their number. The tokenizer is lenient, and knows nothing of DTDs: no declared entity is ever expanded or loaded.
 */
export function readXml(
  text: string,
  base: string | null,
  records: readonly string[],
  onRecord: (record: XmlElement) => void,
): XmlOutline {
  const top: XmlElement = { name: "", attributes: {}, base, text: "", children: [], outer: "", inner: "" };
  const open: { element: XmlElement; level: number; isRecord: boolean; start: number; innerStart: number }[] = [];
  const xml = repair(text);
  const prefixes = new Map<string, string>();
  let inCdata = false;
  let ended = false;
  let cutShort = false;

  const parser = new Parser(
    {
      onopentag(tag, written) {
        if (open.length >= MAX_DEPTH) throw tooDeep();
        const parent = open.at(-1) ?? { element: top, level: -1, isRecord: false, start: 0 };
        const element = createElement(tag, written, parent.element.base, prefixes);
        const isRecord = records.includes(element.name) && (open.length <= 2 || parent.isRecord);
        if (isRecord && parent.isRecord) {
          // The record before was never closed.
          parent.element.outer = `${xml.slice(parent.start, parser.startIndex)}</${tag}>`;
          onRecord(parent.element);
          parent.isRecord = false;
        }
        const level = isRecord ? 0 : parent.level + 1;
        const siblings = parent.element.children;
        if (!isRecord && level <= KEPT_LEVELS && siblings.length < MAX_KEPT_CHILDREN) siblings.push(element);
        const start = xml.indexOf("<", parser.startIndex);
        open.push({ element, level, isRecord, start, innerStart: parser.endIndex + 1 });
      },
      ontext(data) {
        const element = open.at(-1)?.element;
        // Strict decoding wants the semicolon, so the "&copy=1" of an unescaped URL stays as it is.
        if (element) appendText(element, inCdata || !data.includes("&") ? data : decodeHTMLStrict(data));
      },
      oncdatastart: () => (inCdata = true),
      oncdataend: () => (inCdata = false),
      onclosetag() {
        const closed = open.pop();
        const parent = open.at(-1);
        if (closed?.isRecord) closed.element.outer = xml.slice(closed.start, xml.indexOf(">", parser.endIndex) + 1);
        else if (closed) closed.element.inner = xml.slice(closed.innerStart, xml.lastIndexOf("<", parser.endIndex));
        if (closed?.isRecord && ended) cutShort = true;
        else if (closed?.isRecord) onRecord(closed.element);
        else if (closed && parent && !parent.isRecord) appendText(parent.element, closed.element.text);
      },
    },
    { xmlMode: true, decodeEntities: false, lowerCaseTags: true, lowerCaseAttributeNames: true },
  );
  parser.write(xml);
  ended = true;
  parser.end();
  return { root: top.children[0] ?? top, cutShort };
}

export function child(element: XmlElement | undefined, name: string): XmlElement | undefined {
  return element?.children.find((each) => each.name === name);
}

/** Drops the control characters that XML forbids, and escapes a "<" that starts no tag, as in "I <3 feeds". */
function repair(text: string): string {
  return text
    .replace(/[^\P{Cc}\t\n\r\x7f-\x9f]/gu, "")
    .replace(/<!\[CDATA\[[\s\S]*?(?:\]\]>|$)|<(?![\p{L}_/!?])/gu, (found) => (found === "<" ? "&lt;" : found));
}

function appendText(element: XmlElement, text: string): void {
  if (element.text.length < MAX_KEPT_TEXT) element.text += text;
}

function createElement(
  tag: string,
  written: Record<string, string>,
  inherited: string | null,
  prefixes: Map<string, string>,
): XmlElement {
  const attributes: Record<string, string> = {};
  for (const [name, value] of Object.entries(written)) {
    attributes[name] = decodeHTMLStrict(value);
    const known = name.startsWith("xmlns:") && PREFIXES.find(([namespace]) => namespace.test(value));
    if (known) prefixes.set(`${name.slice("xmlns:".length)}:`, known[1]);
  }
  const prefix = tag.slice(0, tag.indexOf(":") + 1);
  const own = attributes["xml:base"];
  const base = own ? (URL.parse(own, inherited ?? undefined)?.href ?? inherited) : inherited;
  return {
    name: (prefixes.get(prefix) ?? prefix) + tag.slice(prefix.length),
    attributes,
    base,
    text: "",
    children: [],
    outer: "",
    inner: "",
  };
}
