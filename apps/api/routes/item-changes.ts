import { z } from "zod";
import { requireScope } from "../../../shared/access/principal.ts";
import { recordAudit } from "../../../shared/platform/audit.ts";
import { setItemTerms } from "../../../shared/record/items/edit-item.ts";
import { getItem } from "../../../shared/record/items/get-item.ts";
import { itemView, viewItem } from "../../../shared/record/items/item-view.ts";
import { correct } from "../../../shared/record/pipeline/corrections.ts";
import { assertUnchanged } from "../../../shared/record/pipeline/review.ts";
import { route } from "../route.ts";

export const itemChangeRoutes = [
  route({
    method: "PATCH",
    path: "/items/{id}",
    summary: "Correct an item's fields, or set its licence or legal hold.",
    access: "review",
    body: z.strictObject({
      fields: z.record(z.string(), z.unknown()).optional().describe("Each becomes a correction."),
      reason: z.string().max(10_000).optional(),
      content_license: z.string().max(500).nullable().optional(),
      legal_hold: z.boolean().optional().describe('Stops expiry. Needs the scope "manage" too.'),
      version: z.int().optional().describe("The item's version as it was seen. A newer one refuses the change."),
    }),
    response: itemView,
    handle: ({ tenant, principal, params: { id }, body: { fields = {}, reason, version, ...columns } }) =>
      tenant(async (tx) => {
        const item = await getItem(tx, id, "lock");
        assertUnchanged(item, version);
        if (columns.legal_hold !== undefined && columns.legal_hold !== item.legal_hold) {
          requireScope(principal, "manage");
          await recordAudit(tx, principal.actor, [
            { action: columns.legal_hold ? "item.held" : "item.hold_lifted", subjectId: id },
          ]);
        }
        await setItemTerms(tx, id, columns);
        for (const [field, value] of Object.entries(fields))
          await correct(tx, principal.actor, id, { field, value, reason });
        return viewItem(tx, id);
      }),
  }),
];
