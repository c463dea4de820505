import { z } from "zod";
import {
  changeTenant,
  createTenant,
  getTenant,
  listTenants,
  tenantView,
  viewTenant,
} from "../../../shared/access/tenants.ts";
import { recordAudit } from "../../../shared/platform/audit.ts";
import { PLANS } from "../../../shared/platform/db/vocabulary.ts";
import { resumeOverQuota } from "../../../shared/record/pipeline/resume-after-quota.ts";
import { route } from "../route.ts";
import { pageOf, pageQuery } from "../schemas.ts";

const limits = {
  storage_limit: z.int().min(0).nullable().optional().describe("In bytes. Null follows the plan."),
  run_limit: z.int32().min(0).nullable().optional().describe("For each UTC month. Null follows the plan."),
};

export const tenantRoutes = [
  route({
    method: "POST",
    path: "/tenants",
    summary: "Create a tenant.",
    access: "admin",
    body: z.strictObject({ name: z.string().trim().min(1).max(200), plan: z.enum(PLANS).default("free"), ...limits }),
    status: 201,
    response: tenantView,
    handle: async ({ context, body: { name, ...terms } }) =>
      viewTenant(await context.db.system((tx) => createTenant(tx, name, terms))),
  }),
  route({
    method: "GET",
    path: "/tenants",
    summary: "List tenants.",
    access: "admin",
    query: pageQuery,
    response: pageOf(tenantView),
    handle: ({ context, query }) => context.db.system((tx) => listTenants(tx, query)),
  }),
  route({
    method: "GET",
    path: "/tenants/{id}",
    summary: "Get a tenant.",
    access: "admin",
    response: tenantView,
    handle: async ({ context, params }) => viewTenant(await context.db.system((tx) => getTenant(tx, params.id))),
  }),
  route({
    method: "PATCH",
    path: "/tenants/{id}",
    summary: "Change a tenant's plan or limits. Items that were over quota resume.",
    access: "admin",
    body: z.strictObject({ plan: z.enum(PLANS).optional(), ...limits }),
    response: tenantView,
    async handle({ context, principal, params, body }) {
      const changed = await context.db.tenant(params.id, async (tx) => {
        const tenant = await changeTenant(tx, params.id, body);
        await recordAudit(tx, principal.actor, [{ action: "tenant.changed", subjectId: params.id, details: body }]);
        return tenant;
      });
      await resumeOverQuota(context, params.id);
      return viewTenant(changed);
    },
  }),
];
