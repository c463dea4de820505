import { decodeHTMLAttribute } from "entities/decode";
import { Tokenizer } from "htmlparser2";

/** A start or end tag, with its place in the page. */
export interface Tag {
  name: string;
  isEnd: boolean;
  selfClosing: boolean;
  /** Decoded. Of two with one name the first counts, as in a browser. */
  attributes: Map<string, string>;
  start: number;
  end: number;
}

/** The tags in order. No tree is built, so that a page can be changed in place and keep every quirk of its markup. */
export function scanTags(html: string): Tag[] {
  const tags: Tag[] = [];
  let tag: Tag;
  let name = "";
  let value = "";
  const begin = (isEnd: boolean, start: number, end: number): void => {
    const place = { start: html.lastIndexOf("<", start), end };
    tag = { name: html.slice(start, end).toLowerCase(), isEnd, selfClosing: false, attributes: new Map(), ...place };
  };
  const finish = (last: number, selfClosing = false): void => {
    tags.push(Object.assign(tag, { selfClosing, end: last < 0 ? html.length : last + 1 }));
  };
  const ignore = (): void => {};
  const tokenizer = new Tokenizer(
    { decodeEntities: false },
    {
      onopentagname: (start, end) => begin(false, start, end),
      onattribname(start, end) {
        [name, value] = [html.slice(start, end).toLowerCase(), ""];
      },
      onattribdata(start, end) {
        value += html.slice(start, end);
      },
      onattribend() {
        if (!tag.attributes.has(name)) tag.attributes.set(name, decodeHTMLAttribute(value));
      },
      onopentagend: (last) => finish(last),
      onselfclosingtag: (last) => finish(last, true),
      onclosetag(start, end) {
        begin(true, start, end);
        finish(html.indexOf(">", end));
      },
      onattribentity: ignore,
      oncdata: ignore,
      oncomment: ignore,
      ondeclaration: ignore,
      onend: ignore,
      onprocessinginstruction: ignore,
      ontext: ignore,
      ontextentity: ignore,
    },
  );
  tokenizer.write(html);
  tokenizer.end();
  return tags;
}

export function writeTag({ name, attributes, selfClosing }: Tag): string {
  const written = [...attributes].map(
    ([key, value]) => ` ${key}="${value.replaceAll("&", "&amp;").replaceAll('"', "&quot;")}"`,
  );
  return `<${name}${written.join("")}${selfClosing ? "/" : ""}>`;
}
