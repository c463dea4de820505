// Evidence has offsets in the plain text. The Markdown has the same characters in the same order, with other spacing.
import { decodeXML } from "entities/decode";
import { Marked, type MarkedToken, type Token } from "marked";
import type { Span } from "./find-evidence.ts";

/** A run of the Markdown's own characters. `start` counts the plain text's characters other than spaces. */
export interface Leaf {
  text: string;
  start: number | undefined;
}

export interface AlignedMarkdown {
  tokens: Token[];
  leaves: Map<Token, Leaf>;
}

/** How far ahead a leaf may be found, for each of its characters. A lone comma would be found anywhere. */
const REACH = 40;

// A bare address stays text. Made a link, it would swallow the backslash of an escape that follows it.
const parser = new Marked({ tokenizer: { url: () => undefined } });

export function alignMarkdown(markdown: string, text: string): AlignedMarkdown {
  const tokens = parser.lexer(markdown);
  const plain = squeezed(text);
  const leaves = new Map<Token, Leaf>();
  let next = 0;
  function visit(token: MarkedToken): void {
    const own = textOf(token);
    if (own === undefined) {
      for (const child of childrenOf(token)) visit(child as MarkedToken);
      return;
    }
    const sought = squeezed(own);
    const ahead = plain.slice(next, next + sought.length * REACH).indexOf(sought);
    leaves.set(token, { text: own, start: ahead < 0 ? undefined : next + ahead });
    if (ahead >= 0) next += ahead + sought.length;
  }
  for (const token of tokens) visit(token as MarkedToken);
  return { tokens, leaves };
}

/** Spans of the plain text, counted as a leaf's `start` is. */
export function squeezeSpans(text: string, spans: Span[]): Span[] {
  const before = (offset: number): number => squeezed(text.slice(0, offset)).length;
  return spans.map(({ start, end }) => ({ start: before(start), end: before(end) }));
}

/** The parts of a leaf's own text that are within the squeezed spans. */
export function spansIn({ text, start }: Leaf, spans: Span[]): Span[] {
  const near = start === undefined ? [] : spans.filter((span) => span.end > start && span.start < start + text.length);
  if (start === undefined || near.length === 0) return [];
  const offsets = [...text.matchAll(/\S/g)].map((character) => character.index);
  return near.flatMap((span) => {
    const covered = offsets.slice(Math.max(0, span.start - start), span.end - start);
    if (covered[0] === undefined) return [];
    // A span that goes on into the next leaf takes the space between them too.
    const end = span.end - start > offsets.length ? text.length : (covered.at(-1) as number) + 1;
    return { start: span.start < start ? 0 : covered[0], end };
  });
}

function squeezed(text: string): string {
  return text.replace(/\s+/g, "");
}

/** HTML is text like any other, apart from the line break that a table's cell needs. */
function textOf(token: MarkedToken): string | undefined {
  if (token.type === "text") return token.tokens ? undefined : decodeXML(token.text);
  if (token.type === "html") return token.text === "<br>" ? undefined : token.text;
  return token.type === "escape" || token.type === "codespan" || token.type === "code" ? token.text : undefined;
}

function childrenOf(token: MarkedToken): Token[] {
  if (token.type === "table") return [token.header, ...token.rows].flat().flatMap((cell) => cell.tokens);
  if (token.type === "list") return token.items;
  return token.type !== "image" && "tokens" in token ? (token.tokens ?? []) : [];
}
