import { parsersOf } from "../../shared/formats/process-parsers.ts";
import { readBlob } from "../../shared/platform/blobs/read.ts";
import type { Replayable } from "../../shared/record/assets/stored-page.ts";
import { storagePending } from "../../shared/record/sources/original.ts";
import { setForeignHeaders } from "./download.ts";
import type { Call } from "./route.ts";

/**
 * Sends a stored page, or one of its style sheets, with its references pointed at `assetsUrl`. The policy lets it load
 * from there and from nowhere else, whatever the rewriting missed.
 */
export async function sendReplay(
  { context, reply }: Pick<Call, "context" | "reply">,
  { blob, url, declaredType, isStyleSheet, held }: Replayable,
  assetsUrl: string,
): Promise<string> {
  if (blob.status !== "uploaded") throw storagePending();
  const text = await parsersOf(context).replay({
    ...{ content: { bytes: await readBlob(context, blob) }, mime: "text/html", url, declaredType, isStyleSheet },
    addresses: new Map(held.map((asset) => [asset.url, `${assetsUrl}${asset.id}`])),
  });
  const mime = `text/${isStyleSheet ? "css" : "html"}; charset=utf-8`;
  setForeignHeaders(reply, { mime, inline: true, loadsFrom: assetsUrl });
  return text;
}
