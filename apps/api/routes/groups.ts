import { z } from "zod";
import type { ItemView } from "../../../shared/record/items/item-view.ts";
import { itemView, viewItem } from "../../../shared/record/items/item-view.ts";
import {
  compareItems,
  keepOne,
  listSimilar,
  similarView,
  textDiff,
} from "../../../shared/review/groups/similar-items.ts";
import { route } from "../route.ts";
import { pageOf, pageQuery } from "../schemas.ts";

const seenVersion = z
  .int()
  .optional()
  .describe("The item's version as it was seen. A newer one refuses the whole step.");

export const groupRoutes = [
  route({
    method: "GET",
    path: "/items/{id}/similar",
    summary: "List the other items whose text is nearly the same.",
    access: "read",
    query: pageQuery,
    response: pageOf(similarView),
    handle: ({ tenant, params, query }) => tenant((tx) => listSimilar(tx, params.id, query), { snapshot: true }),
  }),
  route({
    method: "GET",
    path: "/items/{id}/diff/{other}",
    summary: "Compare two items' texts, line by line.",
    access: "read",
    response: textDiff,
    handle: ({ context, principal, params }) => compareItems(context, principal.tenantId, [params.id, params.other]),
  }),
  route({
    method: "POST",
    path: "/items/{id}/keep",
    summary: "Approve an item, and reject its copies in the same step.",
    access: "review",
    body: z.strictObject({
      version: seenVersion,
      reject: z
        .array(z.strictObject({ id: z.uuid(), version: seenVersion }))
        .max(500)
        .optional()
        .describe("Which of its group to reject. By default the pending copies, and none that differs."),
    }),
    response: z.object({ kept: itemView, rejected: z.array(itemView) }),
    handle: ({ context, tenant, principal, params, body }) =>
      tenant(async (tx) => {
        const rejected: ItemView[] = [];
        for (const id of await keepOne(tx, context.config, principal.actor, params.id, body))
          rejected.push(await viewItem(tx, id));
        return { kept: await viewItem(tx, params.id), rejected };
      }),
  }),
];
