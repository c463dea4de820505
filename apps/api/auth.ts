import { parse, serialize } from "cookie";
import type { FastifyRequest } from "fastify";
import { authenticateToken, unauthorized } from "../../shared/access/authenticate.ts";
import type { Principal } from "../../shared/access/principal.ts";
import { authenticateSession, type Pass } from "../../shared/access/sessions.ts";
import { getTenant } from "../../shared/access/tenants.ts";
import { LarderError, notFound } from "../../shared/base/errors/larder-error.ts";
import { type Context, perContext } from "../../shared/platform/context/context.ts";
import { isId } from "../../shared/platform/db/ids.ts";

const RATE_WINDOW_MS = 60_000;

/** By bearer token, else by session cookie. The admin may name another tenant in the header Larder-Tenant. */
export async function authenticate(context: Context, request: FastifyRequest): Promise<Principal> {
  const principal = await identify(context, request);
  limitRate(context, principal);
  const named = request.headers["larder-tenant"];
  return typeof named === "string" ? actFor(context, principal, named) : principal;
}

export async function actFor(context: Context, principal: Principal, tenantId: string): Promise<Principal> {
  if (tenantId === principal.tenantId) return principal;
  if (!principal.admin || !isId(tenantId)) throw notFound("tenant", tenantId);
  return { ...principal, tenantId: (await context.db.system((tx) => getTenant(tx, tenantId))).id };
}

async function identify(context: Context, request: FastifyRequest): Promise<Principal> {
  const token = /^Bearer\s+(\S.*)$/i.exec(request.headers.authorization ?? "")?.[1];
  if (token) return authenticateToken(context, token);
  const session = sessionOf(context, request);
  if (!session) throw unauthorized("Send a token as `Authorization: Bearer TOKEN`, or sign in.");
  if (request.method !== "GET" && request.method !== "HEAD") assertSameOrigin(context, request);
  return authenticateSession(context, session);
}

/** A browser attaches the cookie for any page that asks, but tells truthfully which page that was. */
export function assertSameOrigin(context: Context, request: FastifyRequest): void {
  const site = request.headers["sec-fetch-site"];
  const own = [publicOrigin(context, request), `http://${request.host}`];
  if (site ? site === "same-origin" : own.includes(request.headers.origin ?? "")) return;
  const message = "A change made with a session must come from Larder's own pages. Programs should send a token.";
  throw new LarderError("CROSS_SITE_REQUEST", message, { status: 403 });
}

/** The origin for links and cookies. Behind a proxy only LARDER_PUBLIC_URL knows it. */
export function publicOrigin({ config }: Context, request: FastifyRequest): string {
  return config.server.publicUrl ? new URL(config.server.publicUrl).origin : `http://${request.host}`;
}

/** Cookies do not tell ports apart, so two installations on one host need two names. */
function cookieName(context: Context): string {
  return `larder_${context.installationId.slice(0, 8)}`;
}

export function sessionOf(context: Context, request: FastifyRequest): string | undefined {
  return parse(request.headers.cookie ?? "")[cookieName(context)];
}

/** The Set-Cookie value that starts a session, or ends it. */
export function sessionCookie(context: Context, request: FastifyRequest, session: Pass | null): string {
  return serialize(cookieName(context), session?.secret ?? "", {
    path: "/",
    httpOnly: true,
    sameSite: "lax",
    secure: publicOrigin(context, request).startsWith("https:"),
    expires: new Date(session?.expiresAt ?? 0),
  });
}

const rateWindow = perContext(() => ({ endsAt: 0, requests: new Map<string, number>() }));

function limitRate(context: Context, { tokenId }: Principal): void {
  const limit = context.config.server.rateLimit;
  if (limit === 0 || tokenId === null) return;
  const window = rateWindow(context);
  if (Date.now() >= window.endsAt) Object.assign(window, { endsAt: Date.now() + RATE_WINDOW_MS, requests: new Map() });
  const requests = (window.requests.get(tokenId) ?? 0) + 1;
  window.requests.set(tokenId, requests);
  if (requests <= limit) return;
  const message = `A token can make ${limit} requests a minute (LARDER_RATE_LIMIT). Wait, or send URLs in batches.`;
  throw new LarderError("RATE_LIMITED", message, { status: 429, retryAfterMs: window.endsAt - Date.now() });
}
