import { timingSafeEqual } from "node:crypto";
import { LarderError } from "../base/errors/larder-error.ts";
import { type Context, perContext } from "../platform/context/context.ts";
import { readAdminToken } from "../platform/context/data-folder.ts";
import { DEFAULT_TENANT_ID, sha256 } from "../platform/db/ids.ts";
import type { TokenRow } from "../platform/db/schema/tenants.ts";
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

export const CREDENTIAL_COLUMNS = `t.*,
  case kind when 'api' then expires_at else (select expires_at from tokens where id = t.parent_id) end as rights_expire_at`;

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

export function findLiveToken(
  context: Context,
  kind: TokenRow["kind"],
  hashes: string[],
): Promise<Credential | undefined> {
  return context.db.system((tx) =>
    tx.row<Credential>(
      `select ${CREDENTIAL_COLUMNS} from tokens t
       where hash = any($1) and kind = $2 and revoked_at is null and (expires_at is null or expires_at > now())`,
      [hashes, kind],
    ),
  );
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
