import { timingSafeEqual } from "node:crypto";
import { and, eq, getTableColumns, gt, isNull, or } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { LarderError } from "../base/errors/larder-error.ts";
import { type Context, perContext } from "../platform/context/context.ts";
import { readAdminToken } from "../platform/context/data-folder.ts";
import { DEFAULT_TENANT_ID, sha256 } from "../platform/db/ids.ts";
import type { TokenRow } from "../platform/db/schema/tenants.ts";
import { tokens } from "../platform/db/schema/tenants.ts";
import { anyOf, NOW, scalar, subquery, when } from "../platform/db/sql.ts";
import { SCOPES } from "../platform/db/vocabulary.ts";
import type { Principal } from "./principal.ts";

const ADMIN: Principal = {
  tenantId: DEFAULT_TENANT_ID,
  scopes: SCOPES,
  admin: true,
  tokenId: null,
  expiresAt: null,
  actor: "admin",
};

/** A token, session or sign-in code. The last two hold the rights of the token behind them, until that one expires. */
export type Credential = TokenRow & { rights_expire_at: string | null };

const parent = alias(tokens, "parent");

export const CREDENTIAL_COLUMNS = {
  ...getTableColumns(tokens),
  rights_expire_at: when(
    eq(tokens.kind, "api"),
    tokens.expires_at,
    scalar(subquery.select({ expires_at: parent.expires_at }).from(parent).where(eq(parent.id, tokens.parent_id))),
  ),
};

export const adminTokenHash = perContext(async (context) => sha256(await readAdminToken(context.config)));

export function unauthorized(message: string): LarderError {
  return new LarderError("UNAUTHORIZED", message, { status: 401 });
}

export async function authenticateToken(context: Context, token: string): Promise<Principal> {
  const hash = sha256(token);
  if (timingSafeEqual(Buffer.from(hash), Buffer.from(await adminTokenHash(context)))) return ADMIN;
  const row = await findLiveToken(context, "api", [hash]);
  if (!row) throw unauthorized("The token is unknown, expired or revoked. Make one with `larder token create`.");
  return principalOf(row);
}

export async function findLiveToken(
  context: Context,
  kind: TokenRow["kind"],
  hashes: string[],
): Promise<Credential | undefined> {
  const isLive = and(isNull(tokens.revoked_at), or(isNull(tokens.expires_at), gt(tokens.expires_at, NOW)));
  const [credential] = await context.db.system((tx) =>
    tx
      .select(CREDENTIAL_COLUMNS)
      .from(tokens)
      .where(and(anyOf(tokens.hash, hashes), eq(tokens.kind, kind), isLive)),
  );
  return credential;
}

export function principalOf(row: Credential): Principal {
  const tokenId = row.kind === "api" ? row.id : row.parent_id;
  const actor = row.admin ? "admin" : `${row.name ?? "token"} (${tokenId})`;
  return {
    tenantId: row.tenant_id,
    scopes: row.scopes,
    admin: row.admin,
    tokenId,
    expiresAt: row.rights_expire_at,
    actor,
  };
}
