import { type DecodeOptions, decodeText } from "../../base/text/decode.ts";
import type { Input } from "../input.ts";
import { TERMINAL_COLOURS } from "../prose/normalise.ts";

/** The file as characters, less terminal colours, the DOS end-of-file mark and any half character that ends a sample. */
export async function decoded(input: Input, kind: DecodeOptions["kind"] = "text"): Promise<string> {
  const { text } = decodeText(await input.bytes(), { contentType: input.declaredType, kind });
  const hasRemnant = text.endsWith("\x1a") || (input.truncated && text.endsWith("\ufffd"));
  return (hasRemnant ? text.slice(0, -1) : text).replace(TERMINAL_COLOURS, "");
}

/** Data that was copied from a chat or a README often keeps its code fence. */
export function unfenced(text: string): string {
  const [fence] = /^\s*```\w*\s*[\r\n]/.exec(text) ?? [];
  const trimmed = fence ? text.trimEnd() : "";
  return fence && trimmed.endsWith("```") ? trimmed.slice(fence.length, -3) : text;
}
