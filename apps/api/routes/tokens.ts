import { z } from "zod";
import { createToken, revokeToken, TOKEN_COLUMNS, type TokenView, tokenView } from "../../../shared/access/tokens.ts";
import { toPage } from "../../../shared/platform/db/page.ts";
import { SCOPES } from "../../../shared/platform/db/vocabulary.ts";
import { actFor } from "../auth.ts";
import { type Route, route } from "../route.ts";
import { lifetime, pageOf, pageQuery } from "../schemas.ts";

export const tokenRoutes: Route[] = [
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
    async handle({ context, principal, query: { limit, cursor, tenant_id = principal.tenantId } }) {
      const { tenantId } = await actFor(context, principal, tenant_id);
      const sql = `select ${TOKEN_COLUMNS} from tokens where kind = 'api' and ($2::uuid is null or id < $2) order by id desc limit $1`;
      return toPage(await context.db.tenant(tenantId, (tx) => tx.rows<TokenView>(sql, [limit + 1, cursor])), limit);
    },
  }),
  route({
    method: "DELETE",
    path: "/tokens/{id}",
    summary: "Revoke a token and its sessions. The admin can revoke any tenant's.",
    access: "manage",
    response: tokenView,
    async handle({ context: { db }, principal, params }) {
      const [owner = principal.tenantId] = principal.admin
        ? await db.system((tx) => tx.ids("select tenant_id as id from tokens where id = $1", [params.id]))
        : [];
      return db.tenant(owner, (tx) => revokeToken(tx, principal, params.id));
    },
  }),
];
