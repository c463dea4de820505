import type { Readable } from "node:stream";
import type { FastifyReply } from "fastify";
import { LarderError } from "../../shared/base/errors/larder-error.ts";
import { openBlob } from "../../shared/platform/blobs/read.ts";
import type { ByteRange } from "../../shared/platform/blobs/store.ts";
import { sha256 } from "../../shared/platform/db/ids.ts";
import type { BlobRow } from "../../shared/platform/db/schema/blobs.ts";
import { openSpooled } from "../../shared/platform/spool/read.ts";
import { storagePending } from "../../shared/record/sources/original.ts";
import { contentDisposition } from "./content-disposition.ts";
import type { Call } from "./route.ts";

/** Stored pages and SVG can then run no script, load nothing but their own assets, and have no access to this origin. */
function sandbox(loadsFrom: string | undefined): string {
  // A policy cannot name an IPv6 address, or a host with an underscore.
  const own = loadsFrom === undefined ? "" : /^https?:\/\/[a-z\d.:-]+\//i.test(loadsFrom) ? ` ${loadsFrom}` : " 'self'";
  const loads = `style-src 'unsafe-inline'${own && ` data:${own}`}; img-src data:${own}; font-src data:${own}`;
  return `sandbox; default-src 'none'; ${loads}; form-action 'none'; frame-ancestors 'self'`;
}

export interface Presentation {
  /** For a page that is shown with its assets: the URL, ending in a slash, under which those are served. */
  loadsFrom?: string | undefined;
  mime: string;
  filename?: string | undefined;
  /** Shown in the browser instead of saved. */
  inline?: boolean | undefined;
}

export function setForeignHeaders(reply: FastifyReply, { mime, filename, inline, loadsFrom }: Presentation): void {
  reply.headers({
    "content-type": mime,
    "content-disposition": contentDisposition(inline ? "inline" : "attachment", filename),
    "content-security-policy": sandbox(loadsFrom),
    "x-dns-prefetch-control": "off",
    // Chromium connects to a frame's host before the policy refuses the frame, which tells that host of the visit.
    "connection-allowlist": loadsFrom === undefined ? "()" : "(response-origin)",
    "cache-control": "private, no-cache",
  });
}

/** Sets the ETag, and the status 304 if the request's If-None-Match has it. The caller then sends no body. */
export function isNotModified({ request, reply }: Pick<Call, "request" | "reply">, etag: string): boolean {
  reply.header("etag", etag);
  const held = request.headers["if-none-match"]?.split(",").map((tag) => tag.trim().replace(/^W\//, "")) ?? [];
  if (!held.includes(etag) && !held.includes("*")) return false;
  reply.code(304);
  return true;
}

/** Sends stored bytes that are already in memory. */
export function sendBytes(
  call: Pick<Call, "request" | "reply">,
  bytes: Buffer,
  presentation: Presentation,
): Buffer | "" {
  setForeignHeaders(call.reply, presentation);
  return isNotModified(call, `"${sha256(bytes)}"`) ? "" : bytes;
}

/** Streams a blob, with Range support, from the store or while it is pending from this machine's spool. */
export async function sendBlob(
  { context, request, reply }: Pick<Call, "context" | "request" | "reply">,
  blob: BlobRow,
  presentation: Presentation,
): Promise<Readable | ""> {
  const etag = `"${blob.hash}"`;
  if (isNotModified({ request, reply }, etag)) {
    setForeignHeaders(reply, presentation);
    return "";
  }
  const stale = (request.headers["if-range"] ?? etag) !== etag;
  const range = stale ? undefined : parseRange(request.headers.range, blob.size, reply);
  const stream =
    blob.status === "uploaded" ? await openBlob(context, blob, range) : await openSpooled(context, blob, range);
  if (!stream) throw storagePending();
  // Also covers a client that left while the store was answering.
  if (reply.raw.destroyed) stream.destroy();
  reply.raw.once("close", () => stream.destroy());
  setForeignHeaders(reply, presentation);
  reply.headers({ "accept-ranges": "bytes", "content-length": range ? range.end - range.start + 1 : blob.size });
  if (range) reply.code(206).header("content-range", `bytes ${range.start}-${range.end}/${blob.size}`);
  return stream;
}

/** One range. Several, or one that cannot be read, mean the whole file, as RFC 9110 allows. */
function parseRange(header: string | undefined, size: number, reply: FastifyReply): ByteRange | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(header?.trim() ?? "") ?? [];
  if ((!first && !last) || (first && last && Number(last) < Number(first))) return undefined;
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  if (start < size) return { start, end: first && last ? Math.min(Number(last), size - 1) : size - 1 };
  reply.header("content-range", `bytes */${size}`);
  throw new LarderError("BAD_RANGE", `The range starts past the end of this file of ${size} bytes.`, { status: 416 });
}
