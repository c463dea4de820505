import { z } from "zod";
import { requireScope } from "../../../shared/access/principal.ts";
import {
  deleteItem,
  lockEvenIfDeleted,
  purgeItem,
  restoreItem,
} from "../../../shared/custody/retention/delete-item.ts";
import type { Tx } from "../../../shared/platform/db/transaction.ts";
import { itemView, viewItem } from "../../../shared/record/items/item-view.ts";
import { route } from "../route.ts";
import { queryFlag } from "../schemas.ts";

const deletion = z.object({
  id: z.uuid(),
  deleted_at: z.iso.datetime().nullable(),
  restorable_until: z.iso.datetime().nullable().describe("Null once the item is purged."),
});

async function viewDeletion(tx: Tx, id: string, purged: boolean): Promise<z.infer<typeof deletion>> {
  const { deleted_at, expires_at } = await lockEvenIfDeleted(tx, id);
  return { id, deleted_at, restorable_until: purged ? null : expires_at };
}

export const itemDeletionRoutes = [
  route({
    method: "DELETE",
    path: "/items/{id}",
    summary:
      "Hide an item; it can be restored for a time. A purge releases its bytes now, and also needs the scope manage.",
    access: "review",
    query: z.object({ purge: queryFlag.optional() }),
    response: deletion,
    async handle({ context, tenant, principal, params: { id }, query: { purge = false } }) {
      if (purge) {
        requireScope(principal, "manage");
        await purgeItem(context, principal.tenantId, principal.actor, id);
      }
      return tenant(async (tx) => {
        if (!purge) await deleteItem(tx, context.config, principal.actor, id);
        return viewDeletion(tx, id, purge);
      });
    },
  }),
  route({
    method: "POST",
    path: "/items/{id}/restore",
    summary: "Undo a deletion.",
    access: "review",
    response: itemView,
    handle: ({ context, tenant, principal, params }) =>
      tenant(async (tx) => {
        await restoreItem(tx, context.config, principal.actor, params.id);
        return viewItem(tx, params.id);
      }),
  }),
];
