import { posix } from "node:path";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import { formatSize } from "../../base/config/units.ts";
import { listZip } from "../../base/mime/zip-listing.ts";
import { decodeText } from "../../base/text/decode.ts";
import { encrypted, type Input, limitExceeded } from "../input.ts";
import { parseXml, type XmlElement } from "../xml-tree.ts";

const MAX_PARTS = 50_000;
/** Real XML shrinks up to about fifty times. A small part may do better, and can do no harm. */
const MAX_RATIO = 200;
const HARMLESS_SIZE = 4 * 2 ** 20;

/** The ZIP that an Office file or e-book is. Only the parts that are asked for are inflated. */
export interface Container {
  has(name: string): boolean;
  /** Those of the parts whose names, in lower case, match. */
  sizes(pattern: RegExp): number[];
  /** Throws when there is no such part. */
  text(name: string): Promise<string>;
  xml(name: string, consume?: (element: XmlElement) => boolean): Promise<XmlElement>;
  optionalXml(name: string | undefined): Promise<XmlElement | undefined>;
}

export async function openContainer(input: Input): Promise<Container> {
  const { zip, entries } = await listZip(await input.bytes(), MAX_PARTS);
  if (zip.entryCount > MAX_PARTS) throw limitExceeded(`The file has more than ${MAX_PARTS.toLocaleString("en")} parts`);
  const parts = new Map(entries.map((entry) => [entry.fileName.toLowerCase(), entry]));
  const { maxExpansion } = input.settings;
  let expanded = 0;

  async function text(name: string): Promise<string> {
    const entry = parts.get(name.toLowerCase());
    if (!entry) throw new Error(`its part ${name} is missing`);
    if (entry.isEncrypted()) throw encrypted();
    // The declared size can be trusted, as yauzl fails a stream that exceeds it.
    expanded += entry.uncompressedSize;
    if (expanded > maxExpansion) {
      throw limitExceeded(`The file expands to more than ${formatSize(maxExpansion)}`, "LARDER_MAX_EXPANSION");
    }
    if (entry.uncompressedSize > Math.max(HARMLESS_SIZE, entry.compressedSize * MAX_RATIO)) {
      throw limitExceeded(`A part of the file expands more than ${MAX_RATIO} times`);
    }
    const stream = await promisify(zip.openReadStream.bind(zip))(entry);
    return decodeText(await buffer(stream), { kind: "xml" }).text;
  }

  const has = (name: string): boolean => parts.has(name.toLowerCase());
  return {
    has,
    sizes: (pattern) => [...parts].flatMap(([name, entry]) => (pattern.test(name) ? entry.uncompressedSize : [])),
    text,
    xml: async (name, consume) => parseXml(await text(name), consume),
    optionalXml: async (name) => (name && has(name) ? parseXml(await text(name)) : undefined),
  };
}

/** The part that a link in the part `from` leads to. */
export function resolvePart(from: string, link: string): string {
  const path = link.replace(/#.*/, "").replace(/(?:%[0-9a-f]{2})+/gi, (hex) => {
    return Buffer.from(hex.replaceAll("%", ""), "hex").toString();
  });
  return posix.resolve("/", posix.dirname(from), path).slice(1);
}
