import { Tokenizer, type TokenizerCallbacks } from "htmlparser2";
import { OpenElements } from "./open-elements.ts";
import { decodeText, setOf, TEXT, type Tree } from "./tree.ts";

const VOID = setOf("area base basefont br col embed frame hr img input keygen link meta param source track wbr");
/** Their content is source, not prose. It is kept undecoded as the element's own `text`. */
const RAW = setOf("script style title textarea iframe noembed");
const WRAPPERS = setOf("html head body");

/** Turns htmlparser2's tokens into nodes. Its own tree builder takes time in proportion to depth for every tag. */
class TreeBuilder implements TokenizerCallbacks {
  readonly elements = new OpenElements();
  private readonly html: string;
  private readonly isXhtml: boolean;
  private tag = "";
  private attributes: string[] | null = null;
  private name = "";
  private value = "";

  constructor(html: string, isXhtml: boolean) {
    this.html = html;
    this.isXhtml = isXhtml;
  }

  ontext(start: number, end: number): void {
    if (start < 0) return;
    const text = this.html.slice(start, end);
    const owner = this.elements.tree.nodes.at(-1);
    if (owner && RAW.has(this.elements.tag) && owner.tag === this.elements.tag) owner.text += text;
    else this.elements.append(TEXT).text = decodeText(text);
  }

  onopentagname(start: number, end: number): void {
    this.tag = this.html.slice(start, end).toLowerCase();
    this.attributes = null;
  }

  onattribname(start: number, end: number): void {
    this.name = this.html.slice(start, end).toLowerCase();
    this.value = "";
  }

  onattribdata(start: number, end: number): void {
    this.value += this.html.slice(start, end);
  }

  onattribend(): void {
    this.attributes ??= [];
    this.attributes.push(this.name, this.value);
  }

  onopentagend(): void {
    const { tag, elements, attributes } = this;
    if (WRAPPERS.has(tag)) {
      const { root } = elements.tree;
      root.attributes ??= [];
      for (const each of attributes ?? []) root.attributes.push(each);
      // A `<noscript>` left open in the head would otherwise hide the whole page.
      if (tag === "body" && elements.tag === "noscript") elements.close("noscript");
    } else {
      (VOID.has(tag) ? elements.append(tag) : elements.open(tag)).attributes = attributes;
    }
  }

  onselfclosingtag(): void {
    this.onopentagend();
    if (this.isXhtml || RAW.has(this.tag) || this.elements.isForeign) this.close(this.tag);
  }

  onclosetag(start: number, end: number): void {
    const tag = this.html.slice(start, end).toLowerCase();
    if (tag === "br") this.elements.append(tag);
    else this.close(tag);
  }

  private close(tag: string): void {
    if (!WRAPPERS.has(tag)) this.elements.close(tag);
  }

  onattribentity(): void {}
  oncdata(): void {}
  oncomment(): void {}
  ondeclaration(): void {}
  onend(): void {}
  onprocessinginstruction(): void {}
  ontextentity(): void {}
}

/** In XHTML `<div/>` is an empty element; in HTML it is a start tag. */
export function parseTree(html: string, isXhtml = /^\s*<\?xml/.test(html)): Tree {
  const builder = new TreeBuilder(html, isXhtml);
  const tokenizer = new Tokenizer({ decodeEntities: false, recognizeSelfClosing: true }, builder);
  tokenizer.write(html);
  tokenizer.end();
  return builder.elements.finish();
}
