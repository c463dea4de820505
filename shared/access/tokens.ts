import { z } from "zod";
import { notFound } from "../base/errors/larder-error.ts";
import { recordAudit } from "../platform/audit.ts";
import { randomSecret } from "../platform/context/data-folder.ts";
import { newId, sha256 } from "../platform/db/ids.ts";
import type { TokenRow } from "../platform/db/schema/tenants.ts";
import type { Tx } from "../platform/db/transaction.ts";
import { SCOPES, type Scope } from "../platform/db/vocabulary.ts";
import { type Principal, requireScope } from "./principal.ts";

export const tokenView = z.object({
  id: z.uuid(),
  tenant_id: z.uuid(),
  name: z.string().nullable(),
  scopes: z.array(z.enum(SCOPES)),
  expires_at: z.iso.datetime().nullable(),
  revoked_at: z.iso.datetime().nullable(),
  created_at: z.iso.datetime(),
});
export type TokenView = z.infer<typeof tokenView>;

export const TOKEN_COLUMNS = Object.keys(tokenView.shape).join(", ");

export interface TokenRequest {
  name?: string | undefined;
  scopes: Scope[];
  lifetimeMs?: number | undefined;
}

/** A token can hand on only what it has: no other scope, and no later expiry. The secret is never stored. */
export async function createToken(tx: Tx, by: Principal, asked: TokenRequest): Promise<TokenView & { token: string }> {
  for (const scope of asked.scopes) requireScope(by, scope);
  const token = `larder_${randomSecret()}`;
  const row = {
    id: newId(),
    kind: "api",
    name: asked.name ?? null,
    hash: sha256(token),
    scopes: [...new Set(asked.scopes)],
    expires_at: expiryWithin(by.expiresAt, asked.lifetimeMs),
  } satisfies Partial<TokenRow>;
  const [made] = await tx.insertRaw<TokenView>("tokens", [row], `returning ${TOKEN_COLUMNS}`);
  const details = { name: row.name, scopes: row.scopes, expires_at: row.expires_at };
  await recordAudit(tx, by.actor, [{ action: "token.created", subjectId: row.id, details }]);
  return { ...(made as TokenView), token };
}

export async function revokeToken(tx: Tx, by: Principal, id: string): Promise<TokenView> {
  const token = await tx.row<TokenView>(
    `update tokens set revoked_at = coalesce(revoked_at, now()) where id = $1 and kind = 'api' returning ${TOKEN_COLUMNS}`,
    [id],
  );
  if (!token) throw notFound("token", id);
  await tx.run("delete from tokens where parent_id = $1", [id]);
  await recordAudit(tx, by.actor, [{ action: "token.revoked", subjectId: id }]);
  return token;
}

export function expiryWithin(limit: string | null, lifetimeMs: number | undefined): string | null {
  const asked = lifetimeMs === undefined ? null : new Date(Date.now() + lifetimeMs).toISOString();
  return limit !== null && (asked === null || limit < asked) ? limit : asked;
}
