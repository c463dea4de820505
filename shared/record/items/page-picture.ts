import { LarderError } from "../../base/errors/larder-error.ts";
import type { Thumbnail } from "../../formats/document.ts";
import { readBlob } from "../../platform/blobs/read.ts";
import type { Context } from "../../platform/context/context.ts";
import { originalBlob } from "../sources/original.ts";
import { shownSource } from "./content.ts";
import { getItem } from "./get-item.ts";

/** Draws one page of the PDF that an item shows, in a parser process. Nothing is stored. */
export async function drawPage(context: Context, tenantId: string, itemId: string, page: number): Promise<Thumbnail> {
  const blob = await context.db.tenant(
    tenantId,
    async (tx) => {
      const source = await shownSource(tx, await getItem(tx, itemId));
      if (source.mime !== "application/pdf")
        throw new LarderError("NOT_FOUND", `Only a PDF's pages are drawn, and this is ${source.mime}.`, {
          status: 404,
        });
      return originalBlob(tx, source);
    },
    { snapshot: true },
  );
  const { parsersOf } = await import("../../formats/process-parsers.ts");
  const content = { bytes: await readBlob(context, blob) };
  const picture = await parsersOf(context).thumbnail({ content, mime: "application/pdf", page });
  if (!picture) throw new LarderError("NOT_FOUND", `The PDF has no page ${page}.`, { status: 404 });
  return picture;
}
