import { collapseSpaces, decodeText, type Tree } from "./tree.ts";

export type Thing = Record<string, unknown>;

const MAX_THINGS = 2000;

/** What a page declares for programs: `<meta>`, `<link>`, JSON-LD and microdata types. */
export interface Declared {
  /** The first value for each lower-case name, property or itemprop. */
  meta: Map<string, string>;
  /** Every value, for the names that a page repeats, such as one for each author of a paper. */
  allMeta: Map<string, string[]>;
  /** JSON-LD objects, outermost first. */
  things: Thing[];
  /** The schema.org types of the page's own subjects, such as "NewsArticle". */
  types: Set<string>;
  title: string | null;
  canonical: string | null;
  base: string | null;
}

export function isThing(value: unknown): value is Thing {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function typesOf(thing: Thing): string[] {
  return [thing["@type"]].flat().filter((type) => typeof type === "string");
}

/** A JSON-LD string on one line. Publishers often leave character references in them. */
export function stringOf(value: unknown): string | null {
  const first: unknown = Array.isArray(value) ? value[0] : value;
  return typeof first === "string" ? collapseSpaces(decodeText(first)) || null : null;
}

/** The JSON-LD objects that describe the page, the article first. A review's author is not the page's. */
export function subjectsOf({ things }: Declared): Thing[] {
  const isA = (pattern: RegExp) => (thing: Thing) => typesOf(thing).some((type) => pattern.test(type));
  return [...things.filter(isA(/Article|Posting|Question|Recipe|Report/)), ...things.filter(isA(/Page$|^Review$/))];
}

function parseJsonLd(source: string): unknown {
  // Raw line breaks in strings, and a wrapper or ";" around the whole, are common and harmless.
  const start = source.search(/\{|\[\s*\{/);
  const json = source.slice(start, source.lastIndexOf(source[start] === "[" ? "]" : "}") + 1).replace(/[\n\r\t]/g, " ");
  try {
    return JSON.parse(json);
  } catch {
    return null;
  }
}

function addThings(source: string, things: Thing[]): void {
  const pending = [parseJsonLd(source)];
  for (const value of pending) {
    if (pending.length > MAX_THINGS) return;
    if (Array.isArray(value)) pending.push(...value.slice(0, MAX_THINGS / 4));
    else if (isThing(value)) {
      things.push(value);
      pending.push(value["@graph"], value.mainEntity);
    }
  }
}

/** A type that many things have is that of a list's entries, not of the page. A thread is the sum of its posts. */
function ownTypes(types: string[]): string[] {
  const counts = new Map<string, number>();
  for (const type of types) counts.set(type, (counts.get(type) ?? 0) + 1);
  return [...counts].filter(([type, count]) => count < 4 || type.includes("Forum")).map(([type]) => type);
}

export function readDeclared({ nodes }: Tree): Declared {
  const declared: Declared = {
    meta: new Map(),
    allMeta: new Map(),
    things: [],
    types: new Set(),
    title: null,
    canonical: null,
    base: null,
  };
  const itemTypes: string[] = [];
  for (const node of nodes) {
    if (node.tag === "meta") {
      const content = collapseSpaces(node.attribute("content") ?? "");
      for (const attribute of ["property", "name", "itemprop", "http-equiv"]) {
        const key = node.attribute(attribute)?.toLowerCase();
        if (!key || !content || declared.allMeta.get(key)?.push(content)) continue;
        declared.meta.set(key, content);
        declared.allMeta.set(key, [content]);
      }
    } else if (node.tag === "script") {
      if (node.attribute("type")?.includes("ld+json")) addThings(node.text, declared.things);
    } else if (node.tag === "title") {
      if (node.parent?.tag !== "svg") declared.title ??= stringOf(node.text);
    } else if (node.tag === "link") {
      if (node.attribute("rel")?.toLowerCase() === "canonical") declared.canonical ??= node.attribute("href") ?? null;
    } else if (node.tag === "base") declared.base ??= node.attribute("href") ?? null;
    else if (node.attributes) {
      const type = node.attribute("itemtype");
      if (type) itemTypes.push(type.slice(type.lastIndexOf("/") + 1));
    }
  }
  declared.types = new Set([...ownTypes(itemTypes), ...ownTypes(declared.things.flatMap(typesOf))]);
  return declared;
}
