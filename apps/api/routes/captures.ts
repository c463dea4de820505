import { z } from "zod";
import { ASSET_MODES, ITEM_STAGES } from "../../../shared/platform/db/vocabulary.ts";
import { readArtifact } from "../../../shared/record/artifacts/read.ts";
import { getCapture, getKeptCapture, listCaptures, versionView } from "../../../shared/record/items/capture-history.ts";
import { captureDiff, compareCaptures } from "../../../shared/record/items/compare-captures.ts";
import { shownSource, shownText } from "../../../shared/record/items/content.ts";
import { refetchItem } from "../../../shared/record/pipeline/refetch.ts";
import { originalBlob } from "../../../shared/record/sources/original.ts";
import { downloadName } from "../content-disposition.ts";
import { sendBytes } from "../download.ts";
import { route } from "../route.ts";
import { lifetime, pageOf, pageQuery, queryFlag } from "../schemas.ts";
import { sendOriginal } from "../send-original.ts";

const SNAPSHOT = { snapshot: true };

export const captureRoutes = [
  route({
    method: "POST",
    path: "/items/{id}/refetch",
    summary: "Fetch an item's URL again, conditionally. The settings given hold for later fetches too.",
    access: "ingest",
    body: z.strictObject({
      every: lifetime.nullable().optional().describe('Refetch on a schedule, such as "6h". Null ends it.'),
      render: z.boolean().optional(),
      assets: z.enum(ASSET_MODES).optional(),
    }),
    status: 202,
    response: z.object({
      id: z.uuid(),
      stage: z.enum(ITEM_STAGES),
      every: z.number().nullable().describe("Seconds."),
      render: z.boolean(),
    }),
    async handle({ tenant, params, body }) {
      const { id, stage, options } = await tenant((tx) =>
        refetchItem(tx, params.id, { everyMs: body.every, render: body.render, assets: body.assets }),
      );
      return {
        id,
        stage,
        every: options.refetch_every_ms ? options.refetch_every_ms / 1000 : null,
        render: options.render ?? false,
      };
    },
  }),
  route({
    method: "GET",
    path: "/items/{id}/captures",
    summary: "List an item's version history, newest first.",
    access: "read",
    query: pageQuery,
    response: pageOf(versionView),
    handle: ({ tenant, params, query }) => tenant((tx) => listCaptures(tx, params.id, query), SNAPSHOT),
  }),
  route({
    method: "GET",
    path: "/captures/{id}",
    summary: "Get a capture.",
    access: "read",
    response: versionView,
    handle: ({ tenant, params }) => tenant(async (tx) => (await getCapture(tx, params.id)).version, SNAPSHOT),
  }),
  route({
    method: "GET",
    path: "/captures/{id}/file",
    summary: "Download the bytes of any capture. Supports Range.",
    access: "read",
    query: z.object({
      sample: queryFlag.optional().describe("Accept the sample of an oversize file."),
      rendered: queryFlag.optional().describe("The DOM as a browser rendered it, if the capture has one."),
    }),
    response: { mime: "*/*" },
    async handle(call) {
      const original = await call.tenant(async (tx) => {
        const { item } = await getKeptCapture(tx, call.params.id);
        const source = await shownSource(tx, item, call.query.rendered ? "rendering" : "original");
        const blob = await originalBlob(tx, source, call.query.sample);
        return { source, blob, filename: downloadName(item, source.mime) };
      }, SNAPSHOT);
      return sendOriginal(call, original);
    },
  }),
  route({
    method: "GET",
    path: "/captures/{id}/text",
    summary: "Get the extracted text of any capture.",
    access: "read",
    query: z.object({ format: z.enum(["text", "markdown"]).default("text") }),
    response: { mime: "text/*" },
    async handle({ context, tenant, params, query, request, reply }) {
      const artifact = await tenant(
        async (tx) => shownText(tx, (await getKeptCapture(tx, params.id)).item, query.format),
        SNAPSHOT,
      );
      const text = await readArtifact(context, artifact);
      return sendBytes({ request, reply }, text, { mime: `${artifact.mime}; charset=utf-8`, inline: true });
    },
  }),
  route({
    method: "GET",
    path: "/captures/{id}/diff/{other}",
    summary: "Compare two captures: their bytes, and their text line by line.",
    access: "read",
    response: captureDiff,
    handle: ({ context, principal, params }) => compareCaptures(context, principal.tenantId, params.id, params.other),
  }),
];
