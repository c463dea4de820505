import { and, eq, gt, isNull, lt, ne } from "drizzle-orm";
import type { Context } from "../platform/context/context.ts";
import { randomSecret } from "../platform/context/data-folder.ts";
import { newId, sha256 } from "../platform/db/ids.ts";
import { tokens } from "../platform/db/schema/tenants.ts";
import { anyOf, NOW, one } from "../platform/db/sql.ts";
import { adminTokenHash, CREDENTIAL_COLUMNS, findLiveToken, principalOf, unauthorized } from "./authenticate.ts";
import type { Principal } from "./principal.ts";
import { expiryWithin } from "./tokens.ts";

const LIFETIME_MS = { sign_in: 24 * 3600_000, session: 30 * 24 * 3600_000 };

export interface Pass {
  secret: string;
  expiresAt: string;
}

/** A one-time sign-in code or a browser session, with the rights of the token that it comes from. */
export async function issuePass(context: Context, kind: "sign_in" | "session", by: Principal): Promise<Pass> {
  const secret = randomSecret();
  const [plain, ofAdmin] = await hashesOf(context, secret);
  return context.db.tenant(by.tenantId, async (tx) => {
    const [parent] =
      by.tokenId === null
        ? []
        : await tx
            .select()
            .from(tokens)
            .where(and(eq(tokens.id, by.tokenId), isNull(tokens.revoked_at)))
            .for("share");
    if (!parent && !by.admin) throw unauthorized("The token has been revoked.");
    const expires_at = expiryWithin(parent?.expires_at ?? null, LIFETIME_MS[kind]);
    await tx.delete(tokens).where(and(ne(tokens.kind, "api"), lt(tokens.expires_at, NOW)));
    const rights = { scopes: [...by.scopes], admin: by.admin, parent_id: by.tokenId, name: parent?.name ?? null };
    const pass = { id: newId(), kind, hash: by.admin ? ofAdmin : plain, expires_at, ...rights };
    const made = await one(tx.insert(tokens).values(pass).returning());
    return { secret, expiresAt: made.expires_at as string };
  });
}

export async function redeemSignIn(context: Context, code: string): Promise<Principal> {
  const hashes = await hashesOf(context, code);
  const [row] = await context.db.system((tx) =>
    tx
      .delete(tokens)
      .where(and(anyOf(tokens.hash, hashes), eq(tokens.kind, "sign_in"), gt(tokens.expires_at, NOW)))
      .returning(CREDENTIAL_COLUMNS),
  );
  if (!row)
    throw unauthorized(
      "This sign-in link has been used or has expired. Sign in with a token, or get a new link from `larder token link`.",
    );
  return principalOf(row);
}

export async function authenticateSession(context: Context, secret: string): Promise<Principal> {
  const row = await findLiveToken(context, "session", await hashesOf(context, secret));
  if (!row) throw unauthorized("The session has ended. Sign in again.");
  return principalOf(row);
}

export async function endSession(context: Context, secret: string): Promise<void> {
  const hashes = await hashesOf(context, secret);
  await context.db.system((tx) => tx.delete(tokens).where(and(anyOf(tokens.hash, hashes), eq(tokens.kind, "session"))));
}

/** The admin's passes are hashed together with the admin token, so that changing that token ends them. */
async function hashesOf(context: Context, secret: string): Promise<[string, string]> {
  return [sha256(secret), sha256(`${await adminTokenHash(context)}:${secret}`)];
}
