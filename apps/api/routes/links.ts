import { z } from "zod";
import { createLink, followLink, followLinkToAsset, LINK_TARGETS } from "../../../shared/access/links.ts";
import { publicOrigin } from "../auth.ts";
import { downloadName } from "../content-disposition.ts";
import { sendBlob } from "../download.ts";
import type { Call } from "../route.ts";
import { API_PREFIX, route } from "../route.ts";
import { lifetime, queryFlag } from "../schemas.ts";
import { sendArtifact } from "../send-artifact.ts";
import { sendOriginal } from "../send-original.ts";
import { sendReplay } from "../send-replay.ts";

const HOUR_MS = 3600_000;
const MAX_LIFETIME_MS = 30 * 24 * HOUR_MS;

function assetsUrl({ context, request }: Pick<Call, "context" | "request">, secret: string): string {
  return `${publicOrigin(context, request)}${API_PREFIX}/links/${secret}/assets/`;
}

export const linkRoutes = [
  route({
    method: "POST",
    path: "/items/{id}/links",
    summary: "Make an expiring link to one object, which needs no token.",
    access: "read",
    body: z.strictObject({
      target: z.string().default("file").describe(LINK_TARGETS),
      expires_in: lifetime
        .refine((ms) => ms <= MAX_LIFETIME_MS, "a link can last 30 days at most")
        .optional()
        .describe("Seconds; 3600 by default."),
    }),
    status: 201,
    response: z.object({ url: z.string(), expires_at: z.iso.datetime() }),
    async handle({ context, tenant, params, body, request }) {
      const { secret, expires_at } = await tenant((tx) =>
        createLink(tx, params.id, body.target, body.expires_in ?? HOUR_MS),
      );
      return { url: `${publicOrigin(context, request)}${API_PREFIX}/links/${secret}`, expires_at };
    },
  }),
  route({
    method: "GET",
    path: "/links/{secret}",
    summary: "Follow a signed link. A browser shows the object in a sandbox.",
    access: "public",
    query: z.object({ download: queryFlag.optional() }),
    response: { mime: "*/*" },
    async handle(call) {
      const linked = await followLink(call.context, call.params.secret);
      call.reply.header("referrer-policy", "no-referrer");
      if ("artifact" in linked) return sendArtifact(call, linked.artifact);
      if ("thumbnail" in linked) return sendBlob(call, linked.thumbnail, { mime: linked.thumbnail.mime, inline: true });
      if (linked.page && !call.query.download)
        return sendReplay(call, linked.page, assetsUrl(call, call.params.secret));
      return sendOriginal(
        call,
        { ...linked, filename: downloadName(linked.item, linked.source.mime) },
        !call.query.download,
      );
    },
  }),
  route({
    method: "GET",
    path: "/links/{secret}/assets/{asset_id}",
    summary: "Get an asset of the page that a signed link shows.",
    access: "public",
    response: { mime: "*/*" },
    async handle(call) {
      const { secret, asset_id } = call.params;
      const asset = await followLinkToAsset(call.context, secret, asset_id);
      // A sandboxed page has no origin, and a browser loads fonts from another only with this leave.
      call.reply.headers({ "referrer-policy": "no-referrer", "access-control-allow-origin": "*" });
      if ("held" in asset) return sendReplay(call, asset, assetsUrl(call, secret));
      return sendBlob(call, asset.blob, { mime: asset.mime, inline: true });
    },
  }),
];
