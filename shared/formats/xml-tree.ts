import { Parser } from "htmlparser2";
import { limitExceeded, MAX_NESTING } from "./input.ts";

/** Names are local: producers choose their own prefixes, and strict Office files their own namespaces. */
export interface XmlElement {
  name: string;
  /** By local name. Where `id` and `r:id` meet, the prefixed one is kept. */
  attributes: Record<string, string | undefined>;
  children: XmlNode[];
}

export type XmlNode = XmlElement | string;

/**
 * A nameless element that holds the document. No DTD is read and no declared entity expanded.
 * `consume` sees each element as it closes; those that it takes are left out, so a long sheet is never held whole.
 */
export function parseXml(source: string, consume?: (element: XmlElement) => boolean): XmlElement {
  const root: XmlElement = { name: "", attributes: {}, children: [] };
  const open = [root];
  const parser = new Parser(
    {
      onopentag(name, given) {
        const attributes: XmlElement["attributes"] = {};
        for (const key in given) {
          if (key.startsWith("xmlns")) continue;
          if (key.includes(":")) attributes[localName(key)] = given[key];
          else attributes[key] ??= given[key];
        }
        if (open.push({ name: localName(name), attributes, children: [] }) > MAX_NESTING) {
          throw limitExceeded(`The XML nests more than ${MAX_NESTING} levels deep`);
        }
      },
      onclosetag() {
        const element = open.length > 1 ? open.pop() : undefined;
        if (element && !consume?.(element)) open.at(-1)?.children.push(element);
      },
      ontext(text) {
        const children = open.at(-1)?.children ?? [];
        if (typeof children.at(-1) === "string") children[children.length - 1] += text;
        else children.push(text);
      },
    },
    { xmlMode: true },
  );
  parser.end(source);
  return root;
}

function localName(name: string): string {
  return name.slice(name.indexOf(":") + 1);
}

export function elementsOf(parent: XmlElement | undefined, name?: string): XmlElement[] {
  const children = parent?.children ?? [];
  return children.filter((node): node is XmlElement => typeof node !== "string" && (!name || node.name === name));
}

/** Follows a path of child names. */
export function childOf(parent: XmlElement | undefined, ...path: string[]): XmlElement | undefined {
  return path.reduce((element, name) => elementsOf(element, name)[0], parent);
}

/** The outermost descendants of that name, in document order. */
export function findAll(parent: XmlElement | undefined, name: string): XmlElement[] {
  return elementsOf(parent).flatMap((element) => (element.name === name ? element : findAll(element, name)));
}

export function findFirst(parent: XmlElement | undefined, name: string): XmlElement | undefined {
  return findAll(parent, name)[0];
}

export function textOf(node: XmlNode | undefined): string {
  return typeof node === "string" ? node : (node?.children.map(textOf).join("") ?? "");
}
