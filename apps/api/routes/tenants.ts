import { z } from "zod";
import { changeTenant, createTenant, getTenant, tenantView, viewTenant } from "../../../shared/access/tenants.ts";
import { recordAudit } from "../../../shared/platform/audit.ts";
import { toPage } from "../../../shared/platform/db/page.ts";
import type { TenantRow } from "../../../shared/platform/db/schema/tenants.ts";
import { PLANS } from "../../../shared/platform/db/vocabulary.ts";
import { resumeOverQuota } from "../../../shared/record/pipeline/resume-after-quota.ts";
import { type Route, route } from "../route.ts";
import { pageOf, pageQuery } from "../schemas.ts";

const limits = {
  storage_limit: z.int().min(0).nullable().optional().describe("In bytes. Null follows the plan."),
  run_limit: z.int32().min(0).nullable().optional().describe("For each UTC month. Null follows the plan."),
};

export const tenantRoutes: Route[] = [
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
    async handle({ context, query: { limit, cursor } }) {
      const sql = "select * from tenants where $2::uuid is null or id > $2 order by id limit $1";
      const tenants = await context.db.system((tx) => tx.rows<TenantRow>(sql, [limit + 1, cursor]));
      return toPage(tenants.map(viewTenant), limit);
    },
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
