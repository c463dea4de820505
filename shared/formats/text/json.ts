import { GiveUp } from "../../base/errors/step-errors.ts";
import { type Findings, type Input, limitExceeded, MAX_NESTING } from "../input.ts";
import { typedDate } from "../prose/properties.ts";
import { decoded, unfenced } from "./decoded.ts";

/** A string, which a sample may leave open; a comment; a bracket or colon; or a bare value. Commas are passed over. */
const TOKENS = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|\/\/.*|\/\*[\s\S]*?(?:\*\/|$)|[[\]{}:]|[^\s[\]{}:,"]+/g;
const LITERAL = /^(?:-?\d[\d.e+-]*|true|false|null|NaN|-?Infinity)$/i;

interface Leaf {
  path: string;
  value: string;
}

/**
 * One "path: value" line for each value. It reads tokens rather than calling JSON.parse, which would round long ids,
 * and would refuse JSON Lines, comments, trailing commas and samples.
 */
export async function readJson(input: Input): Promise<Findings> {
  const source = unfenced(await decoded(input));
  const { leaves, problem } = flatten(source);
  if (problem && !input.truncated && !leaves.some((leaf) => leaf.path)) {
    throw new GiveUp("UNREADABLE", `The file is not JSON: ${problem}. Correct it, or name it .txt to read it as text.`);
  }
  // In a list of records, the first one's name is not the file's.
  const own = /^\s*\[/.test(source) || input.mime === "application/x-ndjson" ? [] : leaves;
  const field = (...names: string[]): string | undefined =>
    names.map((name) => own.find((leaf) => leaf.path === name && leaf.value !== "null")?.value).find(Boolean);
  return {
    title: field("title", "headline", "name"),
    author: field("author", "author.name"),
    published_at: typedDate(field("published_at", "date_published", "datePublished", "date")),
    summary: field("summary", "description", "abstract"),
    text: leaves.map(({ path, value }) => (path ? `${path}: ${value}` : value)).join("\n"),
    skipped: problem && !input.truncated ? [`The JSON is not well formed: ${problem}.`] : [],
  };
}

function flatten(source: string): { leaves: Leaf[]; problem: string | undefined } {
  const leaves: Leaf[] = [];
  const open: { path: string; closer: string }[] = [];
  let key: string | undefined;
  let problem: string | undefined;
  for (const { 0: token, index } of source.matchAll(TOKENS)) {
    if (token === ":" || /^\/[/*]/.test(token)) continue;
    const parent = open.at(-1);
    const unexpected = (): string =>
      `line ${source.slice(0, index).split("\n").length} has an unexpected ${token.slice(0, 20)}`;
    // Only its end is kept, or a long key would be repeated for every value below it.
    const path = [parent?.path, key].filter(Boolean).join(".").slice(-200);
    if (token === "{" || token === "[") {
      if (open.push({ path, closer: token === "{" ? "}" : "]" }) > MAX_NESTING) {
        throw limitExceeded(`The JSON nests more than ${MAX_NESTING} levels deep`);
      }
    } else if (token === "}" || token === "]") {
      if (open.pop()?.closer !== token) problem ??= unexpected();
    } else if (parent?.closer === "}" && key === undefined) {
      key = unquoted(token);
      continue;
    } else {
      if (!token.startsWith('"') && !LITERAL.test(token)) problem ??= unexpected();
      leaves.push({ path, value: unquoted(token).trim() });
    }
    key = undefined;
  }
  return { leaves, problem: problem ?? (open.length > 0 ? "it ends before its brackets close" : undefined) };
}

function unquoted(token: string): string {
  if (!token.startsWith('"')) return token;
  try {
    return JSON.parse(token);
  } catch {
    return token.replace(/^"|"$/g, "");
  }
}
