import { isUtf8 } from "node:buffer";

const ASSIGNMENT = /^\s*(?:(?:export|set)\s+|\$env:)?([A-Za-z_][\w.-]*)\s*(?:=|:\s)(.*)$/is;
const CLOSING_QUOTES: Record<string, string> = { '"': '"', "'": "'", "`": "`", "“": "”", "‘": "’" };
const ESCAPES: Record<string, string> = { n: "\n", '"': '"' };

/**
 * Reads `NAME=value` lines. Node's own parser skips what it does not understand, which would start Larder
 * with a default in place of a setting; this one names the line. Messages never hold a value, which may be secret.
 */
export function parseEnvFile(bytes: Buffer): Record<string, string> {
  const { text, exact } = decode(bytes);
  const lines = text
    .replace(/[\ufeff\u200b]/g, "")
    .replaceAll("\x1a", "")
    .split(/\r*\n|\r/);
  const values = new Map<string, string>();
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] ?? "";
    if (/^\s*(#|$)/.test(line)) continue;
    const where = `line ${index + 1}`;
    const [, name, rest = ""] = ASSIGNMENT.exec(line) ?? [];
    if (name === undefined) throw new Error(`${where} is not NAME=value. Correct it, or start it with #.`);
    const value = readValue(rest, lines.slice(index + 1), `${name} on ${where}`);
    if (!exact && /[\u0080-\u00ff]/.test(value.text)) {
      throw new Error(`${name} on ${where} is in an unknown encoding. Save the file as UTF-8.`);
    }
    values.set(name, value.text);
    index += value.extraLines;
  }
  return Object.fromEntries(values);
}

function readValue(rest: string, following: string[], where: string): { text: string; extraLines: number } {
  const closing = CLOSING_QUOTES[rest.trimStart().charAt(0)];
  // A # inside a bare value belongs to it: passwords hold them.
  if (closing === undefined) return { text: rest.replace(/\s#.*/s, "").trim(), extraLines: 0 };

  const source = [rest.trimStart().slice(1), ...following].join("\n");
  const end = new RegExp(`${closing}[^\\S\\n]*(?:(?<=\\s)#.*)?$`, "m").exec(source);
  const text = source.slice(0, end?.index);
  // Without the second test, a forgotten quote would swallow the settings below it.
  if (end === null || /\n\s*(export\s+)?[A-Z]+_[A-Z\d_]+\s*=/.test(text)) {
    throw new Error(`${where} opens a quote that does not close at the end of its value.`);
  }
  return {
    text: closing === '"' && !/^[A-Za-z]:\\/.test(text) ? text.replace(/\\([n"])/g, (_, c) => ESCAPES[c] ?? c) : text,
    extraLines: text.split("\n").length - 1,
  };
}

/** `exact` is false for a legacy code page, where only the ASCII part can be trusted. */
function decode(bytes: Buffer): { text: string; exact: boolean } {
  if (bytes.length % 4 === 0 && bytes.length > 0) {
    const points = (read: (offset: number) => number): number[] =>
      Array.from({ length: bytes.length / 4 }, (_, index) => read(index * 4));
    const utf32 = [points((at) => bytes.readUInt32LE(at)), points((at) => bytes.readUInt32BE(at))].find((each) =>
      each.every((point) => point <= 0x10ffff),
    );
    if (utf32) return { text: utf32.map((point) => String.fromCodePoint(point)).join(""), exact: true };
  }
  const mark = bytes.subarray(0, 2).toString("hex");
  if (mark === "fffe" || bytes[1] === 0) return { text: bytes.toString("utf16le"), exact: true };
  if (mark === "feff" || bytes[0] === 0) return { text: new TextDecoder("utf-16be").decode(bytes), exact: true };
  if (isUtf8(bytes)) return { text: bytes.toString("utf8"), exact: true };
  return { text: bytes.toString("latin1").replace(/^\xef\xbb\xbf/, ""), exact: false };
}
