import { z } from "zod";
import { authenticateToken } from "../../../shared/access/authenticate.ts";
import type { Principal } from "../../../shared/access/principal.ts";
import { endSession, issuePass, redeemSignIn } from "../../../shared/access/sessions.ts";
import { getTenant, tenantView, viewTenant } from "../../../shared/access/tenants.ts";
import type { Context } from "../../../shared/platform/context/context.ts";
import { SCOPES } from "../../../shared/platform/db/vocabulary.ts";
import { assertSameOrigin, publicOrigin, sessionCookie, sessionOf } from "../auth.ts";
import { route } from "../route.ts";

const sessionView = z.object({ tenant: tenantView, scopes: z.array(z.enum(SCOPES)), admin: z.boolean() });

async function viewSession(
  { db }: Context,
  { tenantId, scopes, admin }: Principal,
): Promise<z.infer<typeof sessionView>> {
  return { tenant: viewTenant(await db.tenant(tenantId, (tx) => getTenant(tx, tenantId))), scopes: [...scopes], admin };
}

export const sessionRoutes = [
  route({
    method: "POST",
    path: "/sign-in-links",
    summary: "Make a link that signs a browser in once, with this token's rights.",
    access: "any",
    status: 201,
    response: z.object({ url: z.string(), expires_at: z.iso.datetime() }),
    async handle({ context, principal, request }) {
      const { secret, expiresAt } = await issuePass(context, "sign_in", principal);
      return { url: `${publicOrigin(context, request)}/api/v1/sign-in?code=${secret}`, expires_at: expiresAt };
    },
  }),
  route({
    method: "GET",
    path: "/sign-in",
    summary: "Follow a sign-in link: sets the session cookie and redirects to the review app.",
    access: "public",
    query: z.object({ code: z.string() }),
    status: 303,
    response: { mime: "text/plain" },
    async handle({ context, query, request, reply }) {
      // Link checkers ask with HEAD, and must not use the code up.
      if (request.method === "HEAD") return reply.header("location", "/").send();
      const principal = await redeemSignIn(context, query.code).catch((error) => {
        if (error.status !== 401 || !request.headers.accept?.includes("text/html")) throw error;
      });
      if (principal)
        reply.header("set-cookie", sessionCookie(context, request, await issuePass(context, "session", principal)));
      reply.header("location", principal ? "/" : "/?link=used");
      return "";
    },
  }),
  route({
    method: "POST",
    path: "/session",
    summary: "Sign a browser in with a token.",
    access: "public",
    body: z.strictObject({ token: z.string().trim().min(1) }),
    status: 201,
    response: sessionView,
    async handle({ context, body, request, reply }) {
      const principal = await authenticateToken(context, body.token);
      if (request.headers.origin) assertSameOrigin(context, request);
      reply.header("set-cookie", sessionCookie(context, request, await issuePass(context, "session", principal)));
      return viewSession(context, principal);
    },
  }),
  route({
    method: "GET",
    path: "/session",
    summary: "Say whose token or session this is.",
    access: "any",
    response: sessionView,
    handle: ({ context, principal }) => viewSession(context, principal),
  }),
  route({
    method: "DELETE",
    path: "/session",
    summary: "Sign out.",
    access: "any",
    response: z.object({}),
    async handle({ context, request, reply }) {
      await endSession(context, sessionOf(context, request) ?? "");
      reply.header("set-cookie", sessionCookie(context, request, null));
      return {};
    },
  }),
];
