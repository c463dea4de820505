import { z } from "zod";
import { readArtifact } from "../../../shared/record/artifacts/read.ts";
import { picturedSource, shownSource, shownText } from "../../../shared/record/items/content.ts";
import { getItem } from "../../../shared/record/items/get-item.ts";
import { drawPage } from "../../../shared/record/items/page-picture.ts";
import { originalBlob, thumbnailBlob } from "../../../shared/record/sources/original.ts";
import { downloadName } from "../content-disposition.ts";
import { sendBlob, sendBytes } from "../download.ts";
import { route } from "../route.ts";
import { queryFlag } from "../schemas.ts";
import { sendOriginal } from "../send-original.ts";

export const itemContentRoutes = [
  route({
    method: "GET",
    path: "/items/{id}/file",
    summary: "Download the original. Supports Range.",
    access: "read",
    query: z.object({
      sample: queryFlag.optional().describe("Accept the sample of an oversize file."),
      rendered: queryFlag.optional().describe("The DOM as a browser rendered it, if the capture has one."),
    }),
    response: { mime: "*/*" },
    async handle(call) {
      const original = await call.tenant(
        async (tx) => {
          const item = await getItem(tx, call.params.id);
          const source = await shownSource(tx, item, call.query.rendered ? "rendering" : "original");
          return {
            source,
            blob: await originalBlob(tx, source, call.query.sample),
            filename: downloadName(item, source.mime),
          };
        },
        { snapshot: true },
      );
      return sendOriginal(call, original);
    },
  }),
  route({
    method: "GET",
    path: "/items/{id}/text",
    summary: "Get the extracted text. Evidence offsets refer to the format `text`.",
    access: "read",
    query: z.object({ format: z.enum(["text", "markdown"]).default("text") }),
    response: { mime: "text/*" },
    async handle({ context, tenant, params, query, request, reply }) {
      const artifact = await tenant(async (tx) => shownText(tx, await getItem(tx, params.id), query.format), {
        snapshot: true,
      });
      const text = await readArtifact(context, artifact);
      return sendBytes({ request, reply }, text, { mime: `${artifact.mime}; charset=utf-8`, inline: true });
    },
  }),
  route({
    method: "GET",
    path: "/items/{id}/page-image",
    summary: "Get a picture of one page of a PDF.",
    access: "read",
    query: z.object({ page: z.coerce.number().int().min(1).default(1) }),
    response: { mime: "image/*" },
    async handle({ context, principal, params, query, request, reply }) {
      const { bytes, mime } = await drawPage(context, principal.tenantId, params.id, query.page);
      return sendBytes({ request, reply }, Buffer.from(bytes), { mime, inline: true });
    },
  }),
  route({
    method: "GET",
    path: "/items/{id}/thumbnail",
    summary: "Get the thumbnail.",
    access: "read",
    response: { mime: "image/*" },
    async handle(call) {
      const blob = await call.tenant(
        async (tx) => thumbnailBlob(tx, await picturedSource(tx, await getItem(tx, call.params.id))),
        {
          snapshot: true,
        },
      );
      return sendBlob(call, blob, { mime: blob.mime, inline: true });
    },
  }),
];
