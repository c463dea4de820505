import type { Rendered } from "../../html/inline-text.ts";
import type { Findings, Input } from "../../input.ts";
import { isShortNumber } from "../../prose/formulas.ts";
import { openingHeading } from "../../prose/properties.ts";
import { renderMarkup } from "../markup.ts";
import { EMBEDDED_OBJECTS, unreadPictures } from "../unread.ts";
import { convert, htmlOf } from "./anydoc.ts";

/** A group's bracket, an escaped character, or a control word with its number. */
const TOKEN = /[{}]|\\[^a-z]|\\([a-z]+)(-?\d+)? ?/g;
/** Private characters that stand for the start and end of shifted text on its way through anydoc, which has none. */
const MARKS = { sup: 0xf8f0, sub: 0xf8f1, end: 0xf8f2 };
const MARKED = /([\uf8f0\uf8f1])([^\uf8f0-\uf8f2]*)\uf8f2/g;
const UNREAD = [
  [/\\objdata\b/, EMBEDDED_OBJECTS],
  [/\\annotation\b/, "Comments in an RTF file are not read. Save it as DOCX."],
] as const;

type Shift = { tag: "sup" | "sub"; isOnlyMoved: boolean } | undefined;

export async function readRtf(input: Input): Promise<Findings> {
  const source = (await input.bytes()).toString("latin1");
  const { html, pictures, isWhole } = read(source);
  const content = renderMarkup(html);
  const skipped = [
    ...UNREAD.flatMap(([pattern, reason]) => (pattern.test(source) ? reason : [])),
    ...unreadPictures(content.text, pictures),
    ...(isWhole || input.truncated ? [] : ["The file ends before its text does."]),
  ];
  return { ...content, title: openingHeading(content.text), skipped };
}

export function renderRtf(bytes: Buffer): Rendered {
  return renderMarkup(read(bytes.toString("latin1")).html);
}

function read(source: string): { html: string; pictures: number[]; isWhole: boolean } {
  const { marked, isWhole } = markShifts(source.slice(Math.max(0, source.indexOf("{\\rtf"))));
  const document = convert(Buffer.from(marked, "latin1"), "rtf");
  const html = htmlOf(document).replace(MARKED, (all, mark: string, text: string) => {
    const tag = mark.charCodeAt(0) === MARKS.sup ? "sup" : "sub";
    return /<\/?(?:p|li|t[dh])\b|^\[\d+\]/.test(text) ? all : `<${tag}>${text}</${tag}>`;
  });
  return {
    html: html.replace(/[\uf8f0-\uf8f2]/g, ""),
    pictures: document.assets.map(({ data }) => data.length),
    isWhole,
  };
}

/** Wraps each stretch of raised or lowered text in marks. Definitions of styles have no such text, and stay as they are. */
function markShifts(source: string): { marked: string; isWhole: boolean } {
  const groups: Shift[] = [];
  const parts: string[] = [];
  const mark = (code: number): string => `{\\uc0\\u${code} }`;
  let shift: Shift;
  let [from, skipBelow] = [0, Number.POSITIVE_INFINITY];
  const addText = (text: string): void => {
    const isShifted =
      shift && groups.length < skipBelow && /\S/.test(text) && (!shift.isOnlyMoved || isShortNumber(text));
    parts.push(shift && isShifted ? mark(MARKS[shift.tag]) + text + mark(MARKS.end) : text);
  };
  for (const { 0: token, 1: word, 2: number, index } of source.matchAll(TOKEN)) {
    if (index < from) continue;
    // The text after an escaped character or a Unicode one belongs to it.
    if (token === "\\'" || word === "u") continue;
    addText(source.slice(from, index));
    const end = index + token.length + (word === "bin" ? Math.max(0, Number(number) || 0) : 0);
    parts.push(source.slice(index, end));
    from = end;
    if (token === "{") groups.push(shift);
    else if (token === "}") {
      shift = groups.pop();
      if (groups.length < skipBelow) skipBelow = Number.POSITIVE_INFINITY;
    } else if (token === "\\*" || word === "stylesheet" || word === "pict")
      skipBelow = Math.min(skipBelow, groups.length);
    else if (word && /^(?:super|sub|up|dn)$/.test(word)) {
      const tag = word === "super" || word === "up" ? "sup" : "sub";
      if (number !== "0") shift = { tag, isOnlyMoved: word.length === 2 };
      else if (shift?.tag === tag && shift.isOnlyMoved === (word.length === 2)) shift = undefined;
    } else if (word === "nosupersub" || word === "plain") shift = undefined;
  }
  return { marked: parts.join("") + source.slice(from), isWhole: groups.length === 0 };
}
