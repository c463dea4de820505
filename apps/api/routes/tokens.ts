import { z } from "zod";
import { createToken, listTokens, revokeToken, tenantOfToken, tokenView } from "../../../shared/access/tokens.ts";
import { SCOPES } from "../../../shared/platform/db/vocabulary.ts";
import { actFor } from "../auth.ts";
import { route } from "../route.ts";
import { lifetime, pageOf, pageQuery } from "../schemas.ts";

export const tokenRoutes = [
  route({
    method: "POST",
    path: "/tokens",
    summary: "Create a token. Its secret is shown only in this answer.",
    access: "manage",
    body: z.strictObject({
      tenant_id: z.uuid().optional().describe("Only the admin can name another tenant."),
      name: z.string().max(200).optional(),
      scopes: z.array(z.enum(SCOPES)).min(1),
      expires_in: lifetime.optional().describe('Seconds, or a duration such as "15m".'),
    }),
    status: 201,
    response: tokenView.extend({ token: z.string() }),
    async handle({ context, principal, body: { tenant_id = principal.tenantId, expires_in, ...asked } }) {
      const by = await actFor(context, principal, tenant_id);
      return context.db.tenant(by.tenantId, (tx) => createToken(tx, by, { ...asked, lifetimeMs: expires_in }));
    },
  }),
  route({
    method: "GET",
    path: "/tokens",
    summary: "List the tenant's tokens, newest first.",
    access: "manage",
    query: pageQuery.extend({ tenant_id: z.uuid().optional() }),
    response: pageOf(tokenView),
    async handle({ context, principal, query: { tenant_id = principal.tenantId, ...page } }) {
      const { tenantId } = await actFor(context, principal, tenant_id);
      return context.db.tenant(tenantId, (tx) => listTokens(tx, page));
    },
  }),
  route({
    method: "DELETE",
    path: "/tokens/{id}",
    summary: "Revoke a token and its sessions. The admin can revoke any tenant's.",
    access: "manage",
    response: tokenView,
    async handle({ context: { db }, principal, params }) {
      const owner = principal.admin ? await db.system((tx) => tenantOfToken(tx, params.id)) : undefined;
      return db.tenant(owner ?? principal.tenantId, (tx) => revokeToken(tx, principal, params.id));
    },
  }),
];
