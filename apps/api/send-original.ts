import type { Readable } from "node:stream";
import type { BlobRow, SourceRow } from "../../shared/platform/db/schema/blobs.ts";
import { sendBlob } from "./download.ts";
import type { Call } from "./route.ts";

export interface Original {
  source: SourceRow;
  /** From `originalBlob`. */
  blob: BlobRow;
  filename: string;
}

/** A sample says that it is one, in its name, its type and its headers. */
export async function sendOriginal(
  call: Pick<Call, "context" | "request" | "reply">,
  { source, blob, filename }: Original,
  inline = false,
): Promise<Readable | ""> {
  const sample = source.raw_store_mode === "partial";
  const charset = source.mime.startsWith("text/") && /charset="?([\w.:-]+)/i.exec(source.declared_type ?? "")?.[1];
  const mime = charset ? `${source.mime}; charset=${charset}` : source.mime;
  const presentation = sample
    ? { mime: "application/octet-stream", filename: `${filename}.sample` }
    : { mime, filename, inline };
  const stream = await sendBlob(call, blob, presentation);
  call.reply.headers({ "larder-raw-store-mode": source.raw_store_mode, "larder-original-size": source.byte_size });
  return stream;
}
