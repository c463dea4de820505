import { sniffMime } from "../base/mime/sniff.ts";
import { COMPOUND_FILE, DOC, EML, MBOX, MHTML, MSG, NOTEBOOK, PPT, SRT, VTT, XLS } from "../base/mime/types.ts";
import { type Input, startOf } from "./input.ts";

const HEAD_BYTES = 8192;
/** Types that an earlier version gave to files of the types below, which it did not know. */
const VAGUE_TYPES = new Set(["text/plain", "text/html", "application/json", COMPOUND_FILE]);
const NEWER_TYPES = new Set([DOC, XLS, PPT, MSG, EML, MBOX, MHTML, NOTEBOOK, SRT, VTT]);

/** A source keeps the type that it got on arrival, so a backfill has to look at its bytes again. */
export async function withCurrentType(input: Input): Promise<Input> {
  if (!VAGUE_TYPES.has(input.mime)) return input;
  const head = await (await startOf(input, HEAD_BYTES)).bytes();
  const mime = await sniffMime({ head, path: input.source, declaredType: input.declaredType, name: input.filename });
  return NEWER_TYPES.has(mime) ? { ...input, mime } : input;
}
