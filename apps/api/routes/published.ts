import { z } from "zod";
import {
  createSubscription,
  deleteSubscription,
  findSubscription,
  listSubscriptions,
  subscriptionView,
} from "../../../shared/access/subscriptions.ts";
import { sha256 } from "../../../shared/platform/db/ids.ts";
import { type FeedRequest, publishedFeed } from "../atom-feed.ts";
import { publicOrigin } from "../auth.ts";
import { isNotModified } from "../download.ts";
import { API_PREFIX, type Call, route } from "../route.ts";
import { pageOf, pageQuery } from "../schemas.ts";

const ATOM = { mime: "application/atom+xml" };
const feedQuery = z.object({ limit: pageQuery.shape.limit.unwrap().default(100) });

export const publishedRoutes = [
  route({
    method: "GET",
    path: "/published.atom",
    summary: "Published items as an Atom feed, the latest first.",
    access: "read",
    query: feedQuery.extend({ tag: z.string().optional() }),
    response: ATOM,
    handle: (call) => sendFeed(call, call.principal.tenantId, call.query),
  }),
  route({
    method: "GET",
    path: "/atom/{key}",
    summary: "The same feed at a subscription's secret address, which needs no token.",
    access: "public",
    query: feedQuery,
    response: ATOM,
    async handle(call) {
      const { tenant_id, tag } = await call.context.db.system((tx) => findSubscription(tx, call.params.key));
      return sendFeed(call, tenant_id, { ...call.query, tag: tag ?? undefined });
    },
  }),
  route({
    method: "POST",
    path: "/subscriptions",
    summary: "Make a secret address of the Atom feed, for a feed reader. It is shown only here.",
    access: "manage",
    body: z.strictObject({ name: z.string().max(200).optional(), tag: z.string().min(1).max(500).optional() }),
    status: 201,
    response: subscriptionView.extend({ url: z.string() }),
    async handle({ context, request, tenant, principal, body }) {
      const { subscription, key } = await tenant((tx) => createSubscription(tx, principal.actor, body));
      return { ...subscription, url: `${publicOrigin(context, request)}${API_PREFIX}/atom/${key}` };
    },
  }),
  route({
    method: "GET",
    path: "/subscriptions",
    summary: "List the Atom feed's subscriptions.",
    access: "manage",
    query: pageQuery,
    response: pageOf(subscriptionView),
    handle: ({ tenant, query }) => tenant((tx) => listSubscriptions(tx, query)),
  }),
  route({
    method: "DELETE",
    path: "/subscriptions/{id}",
    summary: "Revoke a subscription's address.",
    access: "manage",
    response: z.object({ id: z.uuid() }),
    async handle({ tenant, principal, params }) {
      await tenant((tx) => deleteSubscription(tx, principal.actor, params.id));
      return { id: params.id };
    },
  }),
];

async function sendFeed(
  { context, request, reply }: Pick<Call, "context" | "request" | "reply">,
  tenantId: string,
  which: Pick<FeedRequest, "tag" | "limit">,
): Promise<string> {
  const origin = publicOrigin(context, request);
  const feed = await context.db.tenant(tenantId, (tx) =>
    publishedFeed(tx, { ...which, origin, self: origin + request.url }),
  );
  reply.headers({ "content-type": `${ATOM.mime}; charset=utf-8`, "cache-control": "private, no-cache" });
  return isNotModified({ request, reply }, `"${sha256(feed).slice(0, 32)}"`) ? "" : feed;
}
