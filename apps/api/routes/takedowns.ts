import { z } from "zod";
import { parseWebUrl } from "../../../shared/base/urls/identity.ts";
import { previewTakedown, takedownPreview } from "../../../shared/custody/takedowns/preview.ts";
import { liftTakedown, takeDown } from "../../../shared/custody/takedowns/take-down.ts";
import { listTakedowns, takedownView, viewTakedown } from "../../../shared/custody/takedowns/takedown-view.ts";
import { invalidRequest } from "../problems.ts";
import { route } from "../route.ts";
import { pageOf, pageQuery, queryFlag } from "../schemas.ts";

const contentHash = z
  .string()
  .trim()
  .regex(/^(sha256:)?[0-9a-fA-F]{64}$/, "expected a SHA-256 as 64 hex digits")
  .transform((hash) => hash.slice(-64).toLowerCase());

const request = z
  .strictObject({
    content_hash: contentHash.optional(),
    url: z.string().optional(),
    requester: z.string().trim().min(1).max(500).optional().describe("Who asked for it. Only a dry run may omit it."),
    reason: z.string().trim().min(1).max(10_000).optional().describe("Logged for ever, so do not quote the content."),
    dry_run: z.boolean().optional(),
  })
  .refine((body) => body.content_hash !== undefined || body.url !== undefined, "give a content_hash or a url");

export const takedownRoutes = [
  route({
    method: "POST",
    path: "/takedowns",
    summary: "Erase and block a hash or URL, in every version. A dry run lists what would be hit.",
    access: "manage",
    query: z.object({ dry_run: queryFlag.optional() }),
    body: request,
    status: 201,
    response: z.union([takedownView, takedownPreview]),
    handle({ context, tenant, principal, query, body: { dry_run, content_hash, requester = "", reason = "", url } }) {
      const target = { content_hash, url: url === undefined ? undefined : withoutCredentials(parseWebUrl(url)) };
      if (dry_run || query.dry_run) return tenant((tx) => previewTakedown(tx, target), { snapshot: true });
      if (!requester || !reason) throw invalidRequest("Give the requester and the reason, or ask for a dry run.");
      return takeDown(context, principal.tenantId, principal.actor, { ...target, requester, reason });
    },
  }),
  route({
    method: "GET",
    path: "/takedowns",
    summary: "List takedowns, newest first.",
    access: "manage",
    query: pageQuery,
    response: pageOf(takedownView),
    handle: ({ tenant, query }) => tenant((tx) => listTakedowns(tx, query)),
  }),
  route({
    method: "GET",
    path: "/takedowns/{id}",
    summary: "Get a takedown, with whatever is still to be removed.",
    access: "manage",
    response: takedownView,
    handle: ({ tenant, params }) => tenant((tx) => viewTakedown(tx, params.id)),
  }),
  route({
    method: "POST",
    path: "/takedowns/{id}/lift",
    summary: "Lift a takedown's blocks. What it erased stays erased.",
    access: "manage",
    response: takedownView,
    handle: ({ tenant, principal, params }) =>
      tenant(async (tx) => {
        await liftTakedown(tx, principal.actor, params.id);
        return viewTakedown(tx, params.id);
      }),
  }),
];

/** The URL goes into the audit log, which cannot be erased. */
function withoutCredentials(url: URL): string {
  return Object.assign(url, { username: "", password: "" }).href;
}
