import { type DecodeOptions, decodeText } from "../../text/decode.ts";
import type { Input } from "../input.ts";

/** The file as characters, less the DOS end-of-file mark and any half character at the end of a sample. */
export async function decoded(input: Input, kind: DecodeOptions["kind"] = "text"): Promise<string> {
  const { text } = decodeText(await input.bytes(), { contentType: input.declaredType, kind });
  return text.endsWith("\x1a") || (input.truncated && text.endsWith("\ufffd")) ? text.slice(0, -1) : text;
}
