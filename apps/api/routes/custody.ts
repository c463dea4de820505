import { z } from "zod";
import { requireScope } from "../../../shared/access/principal.ts";
import { checkIntegrity } from "../../../shared/custody/integrity/check.ts";
import { checkReport } from "../../../shared/custody/integrity/problem.ts";
import { collect } from "../../../shared/custody/retention/collect.ts";
import { gcReport } from "../../../shared/custody/retention/report.ts";
import { adoptStore } from "../../../shared/custody/retention/store-owner.ts";
import { recordAudit } from "../../../shared/platform/audit.ts";
import { type Call, route } from "../route.ts";

/** The admin looks after every tenant, unless the request names one. */
function tenantInScope({ principal, request }: Pick<Call, "principal" | "request">): string | undefined {
  return principal.admin && request.headers["larder-tenant"] === undefined ? undefined : principal.tenantId;
}

export const custodyRoutes = [
  route({
    method: "POST",
    path: "/gc",
    summary: "Collect what retention no longer keeps. Answers when done.",
    access: "manage",
    body: z.strictObject({
      dry_run: z.boolean().optional(),
      remove_unknown: z
        .boolean()
        .optional()
        .describe("Admin only: also remove the objects and spool files that this database does not know."),
      adopt_store: z
        .boolean()
        .optional()
        .describe("Admin only: take over a store that another database has marked, and answer as a dry run."),
    }),
    response: gcReport,
    async handle(call) {
      const { context, principal, tenant, body } = call;
      if (body.adopt_store || body.remove_unknown) requireScope(principal, "admin");
      if (body.adopt_store) {
        await adoptStore(context);
        await tenant((tx) => recordAudit(tx, principal.actor, [{ action: "store.adopted" }]));
      }
      const dryRun = body.dry_run || body.adopt_store;
      return collect(context, { tenantId: tenantInScope(call), dryRun, removeUnknown: body.remove_unknown });
    },
  }),
  route({
    method: "POST",
    path: "/check",
    summary: "Audit the invariants, and with read_data rehash every blob. Answers when done.",
    access: "manage",
    body: z.strictObject({ read_data: z.boolean().optional() }),
    response: checkReport,
    handle: (call) => checkIntegrity(call.context, { tenantId: tenantInScope(call), readData: call.body.read_data }),
  }),
];
