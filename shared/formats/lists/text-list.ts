import { addAddress, emptyList, isBareAddress, type UrlList } from "./list.ts";

// A comma or semicolon ends a URL only before another one, since URLs may hold both.
const URLS = /(?:https?|feed):\/\/(?:(?![,;|]https?:\/\/|\]\(https?:)[^\s<>"“”«»])+/gi;
const BULLET = /^(?:[-*•–]|\d{1,6}[.)])\s+/;
const CLOSERS: Record<string, string> = { ")": "(", "]": "[" };

/** A URL on each line, or notes and Markdown with URLs among their words. */
export function readTextList(text: string): UrlList {
  const list = emptyList("text");
  for (const [index, written] of text.split("\n").entries()) {
    const line = written.trim().replace(BULLET, "");
    if (line === "" || /^(?:#|\/\/\s|\[InternetShortcut\])/.test(line)) continue;
    for (const address of addressesOn(line)) addAddress(list, index + 1, address);
  }
  return list;
}

function addressesOn(line: string): string[] {
  const urls = line.match(URLS) ?? [];
  if (urls.length === 0) {
    const [word = ""] = line.replace(/^["'<]|["'>],?$/g, "").split(/\s/, 1);
    return [isBareAddress(word) ? word : line];
  }
  // Alone on its line, a URL keeps a final full stop or bracket, and a file's name keeps its spaces.
  if (urls[0] === line) return [line.replace(/[,;]$/, "")];
  if (
    urls.length === 1 &&
    /^https?:\/\/[^\s/]+\/[^\s.?#]*[^\s./](?: [^\s#|–-][^\s]*)+\.(?:pdf|html?|\w{3}x)$/i.test(line)
  ) {
    return [line];
  }
  return urls.map(withoutPunctuation);
}

function withoutPunctuation(url: string): string {
  let kept = url;
  // Bounded, so that a line of brackets costs no more than any other.
  for (let round = 0; round < 8; round++) {
    const last = kept.at(-1) ?? "";
    const opener = CLOSERS[last];
    const unopened = opener !== undefined && kept.split(last).length > kept.split(opener).length;
    if (!unopened && !/[.,;:!?'’`*|]/.test(last)) break;
    kept = kept.slice(0, -1);
  }
  return kept;
}
