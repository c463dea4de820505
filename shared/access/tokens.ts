import type { SQL } from "drizzle-orm";
import { and, eq } from "drizzle-orm";
import { z } from "zod";
import { notFound } from "../base/errors/larder-error.ts";
import { recordAudit } from "../platform/audit.ts";
import { randomSecret } from "../platform/context/data-folder.ts";
import { newId, sha256 } from "../platform/db/ids.ts";
import type { Page, PageRequest } from "../platform/db/page.ts";
import { readPage } from "../platform/db/page.ts";
import { tokens } from "../platform/db/schema/tenants.ts";
import { coalesce, columnsFor, fromNow, least, NOW, one } from "../platform/db/sql.ts";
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

const COLUMNS = columnsFor(tokenView, tokens);

export interface TokenRequest {
  name?: string | undefined;
  scopes: Scope[];
  lifetimeMs?: number | undefined;
}

/** The new token gets no scope that its creator lacks, and expires no later. Its secret is never stored. */
export async function createToken(tx: Tx, by: Principal, asked: TokenRequest): Promise<TokenView & { token: string }> {
  for (const scope of asked.scopes) requireScope(by, scope);
  const token = `larder_${randomSecret()}`;
  const row = {
    id: newId(),
    kind: "api" as const,
    name: asked.name ?? null,
    hash: sha256(token),
    scopes: [...new Set(asked.scopes)],
    expires_at: asked.lifetimeMs === undefined ? by.expiresAt : expiryWithin(by.expiresAt, asked.lifetimeMs),
  };
  const made = await one(tx.insert(tokens).values(row).returning(COLUMNS));
  const details = { name: row.name, scopes: row.scopes, expires_at: made.expires_at };
  await recordAudit(tx, by.actor, [{ action: "token.created", subjectId: row.id, details }]);
  return { ...made, token };
}

export function listTokens(tx: Tx, page: PageRequest): Promise<Page<TokenView>> {
  return readPage(tx.select(COLUMNS).from(tokens), tokens.id, page, { where: eq(tokens.kind, "api") });
}

/** Takes a system transaction. */
export async function tenantOfToken(tx: Tx, id: string): Promise<string | undefined> {
  const [token] = await tx.select({ tenant_id: tokens.tenant_id }).from(tokens).where(eq(tokens.id, id));
  return token?.tenant_id;
}

export async function revokeToken(tx: Tx, by: Principal, id: string): Promise<TokenView> {
  const [token] = await tx
    .update(tokens)
    .set({ revoked_at: coalesce(tokens.revoked_at, NOW) })
    .where(and(eq(tokens.id, id), eq(tokens.kind, "api")))
    .returning(COLUMNS);
  if (!token) throw notFound("token", id);
  await tx.delete(tokens).where(eq(tokens.parent_id, id));
  await recordAudit(tx, by.actor, [{ action: "token.revoked", subjectId: id }]);
  return token;
}

/** The end of a lifetime that starts now, or `limit` if that is earlier. */
export function expiryWithin(limit: string | null, lifetimeMs: number): SQL<string> {
  return least(fromNow(lifetimeMs), limit);
}
