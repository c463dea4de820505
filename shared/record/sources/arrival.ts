import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { GiveUp } from "../../base/errors/step-errors.ts";
import { sniffMime } from "../../base/mime/sniff.ts";
import { isArchiveOrMedia } from "../../base/mime/types.ts";
import type { Context } from "../../platform/context/context.ts";
import type { RawStoreMode } from "../../platform/db/vocabulary.ts";
import type { Body, SpooledBody } from "../../platform/spool/spool.ts";

/** A whole body in the spool, with the decision on how much of it to keep. */
export interface Arrival {
  file: SpooledBody;
  mime: string;
  declaredType: string | null;
  mode: RawStoreMode;
  oversize: boolean;
  /** The bytes to store, which start the file: all of it, a sample, or null for none. */
  kept: { hash: string; size: number } | null;
}

export interface ArrivalOptions {
  declaredType?: string | null | undefined;
  /** A filename or URL, which settles only between kinds of text. */
  name?: string | null | undefined;
  oversize?: "partial" | "none" | undefined;
  /** Stored whole, whatever its type, or refused as TOO_LARGE. */
  whole?: boolean;
}

/** Takes a body into the spool. The caller records the arrival with `keepSources`, or removes its file. */
export async function receive(context: Context, body: Body, options: ArrivalOptions = {}): Promise<Arrival> {
  const { maxRaw, maxDownload, sample, keepMedia, oversize: oversizeMode } = context.config.storage;
  const file = await context.spool.write(context.presence.id, body, options.whole ? maxRaw : maxDownload);
  try {
    if (file.size === 0)
      throw new GiveUp("EMPTY_BODY", "The body is empty, so there is nothing to keep.", { status: 400 });
    const declaredType = options.declaredType ?? null;
    const mime = await sniffMime({ head: file.head, path: file.path, declaredType, name: options.name ?? null });
    const oversize = file.size > maxRaw;
    const described = isArchiveOrMedia(mime) && !keepMedia && !options.whole;
    const mode = described ? "none" : oversize ? (options.oversize ?? oversizeMode) : "full";
    const kept = mode === "full" ? file : mode === "partial" ? await sampleOf(file, Math.min(sample, maxRaw)) : null;
    return { file, mime, declaredType, mode, oversize, kept: kept && { hash: kept.hash, size: kept.size } };
  } catch (error) {
    await context.spool.remove(file);
    throw error;
  }
}

export async function sampleOf(file: { path: string }, size: number): Promise<{ hash: string; size: number }> {
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(file.path, { end: size - 1 })) hash.update(chunk);
  return { hash: hash.digest("hex"), size };
}
