import { isUtf8 } from "node:buffer";
import { parse } from "content-disposition";
import { storableText } from "../../shared/base/text/storable.ts";

const MAX_FILENAME_LENGTH = 255;

/** The name that a browser would save a download under, less any folders. Header values have a character per byte. */
export function filenameIn(contentDisposition: string | undefined): string | undefined {
  if (!contentDisposition || !/filename/i.test(contentDisposition)) return undefined;
  // Servers leave out the type, and the quotes around a name with spaces.
  const header = contentDisposition
    .replace(/^\s*(?=filename\*?\s*=)/i, "attachment; ")
    .replace(/(filename)\s*=\s*([^"\s;][^";]*)/i, '$1="$2"')
    .replace(/(filename\*)\s*=\s*"([^"]*)"/i, "$1=$2");
  const written = parse(header).parameters.filename ?? "";
  const name = /filename\*\s*=/i.test(header) ? written : decoded(written);
  const base = name.split(/[/\\]/).at(-1) ?? "";
  const clean = base.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, "").trim();
  return /^\.*$/.test(clean) ? undefined : storableText(clean.slice(-MAX_FILENAME_LENGTH));
}

/** Without `filename*`, servers send UTF-8 as it is or percent-encoded. */
function decoded(name: string): string {
  const unescaped = name.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  const bytes = Buffer.from(unescaped, "latin1");
  return isUtf8(bytes) ? bytes.toString() : name;
}
