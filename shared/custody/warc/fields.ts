import type { ByteReader } from "./byte-reader.ts";

export const MAX_HEADER_BYTES = 256 * 1024;

/** By lower-case name. Of a repeated field the last counts, except that encodings add up. */
export type Fields = Map<string, string>;

/** Reads `Name: value` lines up to a blank one, as WARC and HTTP write them. Undefined if they do not end in time. */
export async function readFields(reader: ByteReader, encoding: "utf8" | "latin1"): Promise<Fields | undefined> {
  const fields: Fields = new Map();
  const end = reader.position + MAX_HEADER_BYTES;
  for (let name = ""; ; ) {
    const bytes = await reader.line(end - reader.position);
    if (bytes.at(-1) !== 10) return undefined;
    const line = bytes.toString(encoding).replaceAll("\0", "");
    if (line.trim() === "") return fields;
    if (/^[ \t]/.test(line)) {
      fields.set(name, `${fields.get(name) ?? ""} ${line.trim()}`.trim());
      continue;
    }
    const colon = line.indexOf(":");
    name = line.slice(0, Math.max(colon, 0)).trim().toLowerCase();
    const earlier = name.endsWith("-encoding") ? fields.get(name) : undefined;
    fields.set(name, (earlier ? `${earlier}, ` : "") + line.slice(colon + 1).trim());
  }
}

/** WARC 1.0's grammar put angle brackets around URIs, and wget follows it. */
export function uriOf(fields: Fields, name: string): string | undefined {
  return fields.get(name)?.replace(/^<(.*)>$/, "$1");
}

export function dateOf(fields: Fields, name: string): string | undefined {
  const text = fields.get(name) ?? "";
  const time = /^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-][\d:]+))?$/.test(text) ? Date.parse(text) : Number.NaN;
  return time >= 0 && time < Date.UTC(9999, 0) ? new Date(time).toISOString() : undefined;
}
