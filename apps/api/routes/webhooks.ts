import { z } from "zod";
import { DELIVERY_STATUSES } from "../../../shared/platform/db/vocabulary.ts";
import { deliveryView, listDeliveries, replay, sendTest } from "../../../shared/record/webhooks/deliveries.ts";
import { SECRET_FORMAT } from "../../../shared/record/webhooks/signature.ts";
import {
  changeWebhook,
  createWebhook,
  deleteWebhook,
  getWebhook,
  listWebhooks,
  webhookView,
} from "../../../shared/record/webhooks/webhooks.ts";
import { route } from "../route.ts";
import { pageOf, pageQuery } from "../schemas.ts";
import { eventType, logPosition } from "./events.ts";

const settings = z.strictObject({
  url: z.string().trim().max(2000),
  description: z.string().max(500).nullable().optional(),
  events: z.array(eventType).min(1).max(100).optional().describe("Unset: every event."),
  secret: z.string().regex(SECRET_FORMAT, "expected whsec_ and 24 to 64 bytes in base64").optional(),
  enabled: z.boolean().optional(),
});

export const webhookRoutes = [
  route({
    method: "POST",
    path: "/webhooks",
    summary: "Send events to a URL from now on. The signing secret is shown only here.",
    access: "manage",
    body: settings,
    status: 201,
    response: webhookView.extend({ secret: z.string() }),
    handle: ({ context, tenant, principal, body }) => tenant((tx) => createWebhook(tx, context, principal.actor, body)),
  }),
  route({
    method: "GET",
    path: "/webhooks",
    summary: "List webhooks, with their health.",
    access: "manage",
    query: pageQuery,
    response: pageOf(webhookView),
    handle: ({ tenant, query }) => tenant((tx) => listWebhooks(tx, query)),
  }),
  route({
    method: "GET",
    path: "/webhooks/{id}",
    summary: "Get a webhook.",
    access: "manage",
    response: webhookView,
    handle: ({ tenant, params }) => tenant((tx) => getWebhook(tx, params.id)),
  }),
  route({
    method: "PATCH",
    path: "/webhooks/{id}",
    summary: "Change, disable or enable a webhook, or replace its secret.",
    access: "manage",
    body: settings.partial(),
    response: webhookView,
    handle: ({ context, tenant, principal, params, body }) =>
      tenant(async (tx) => {
        await changeWebhook(tx, context, principal.actor, params.id, body);
        return getWebhook(tx, params.id);
      }),
  }),
  route({
    method: "DELETE",
    path: "/webhooks/{id}",
    summary: "Delete a webhook and its delivery log.",
    access: "manage",
    response: z.object({ id: z.uuid() }),
    async handle({ tenant, principal, params }) {
      await tenant((tx) => deleteWebhook(tx, principal.actor, params.id));
      return { id: params.id };
    },
  }),
  route({
    method: "GET",
    path: "/webhooks/{id}/deliveries",
    summary: "The delivery log, newest event first.",
    access: "manage",
    query: pageQuery.extend({ status: z.enum(DELIVERY_STATUSES).optional() }),
    response: pageOf(deliveryView),
    handle: ({ tenant, params, query }) => tenant((tx) => listDeliveries(tx, params.id, query)),
  }),
  route({
    method: "POST",
    path: "/webhooks/{id}/replay",
    summary: "Send again: one delivery, every event after a cursor, or with neither, every delivery that failed.",
    access: "manage",
    body: z
      .strictObject({ delivery_id: z.uuid().optional(), cursor: logPosition.optional() })
      .refine(
        (body) => body.delivery_id === undefined || body.cursor === undefined,
        "give delivery_id or cursor, not both",
      ),
    status: 202,
    response: z.object({ queued: z.int() }),
    handle: async ({ context, principal, params, body }) => ({
      queued: await replay(context, principal.tenantId, principal.actor, params.id, body),
    }),
  }),
  route({
    method: "POST",
    path: "/webhooks/{id}/test",
    summary: "Send the event webhook.test to this webhook.",
    access: "manage",
    status: 202,
    response: z.object({ event_id: z.uuid() }),
    handle: async ({ tenant, params }) => ({ event_id: await tenant((tx) => sendTest(tx, params.id)) }),
  }),
];
