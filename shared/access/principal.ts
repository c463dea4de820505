import { LarderError } from "../base/errors/larder-error.ts";
import type { Scope } from "../platform/db/vocabulary.ts";

/** Who is asking. */
export interface Principal {
  tenantId: string;
  scopes: readonly Scope[];
  admin: boolean;
  /** The API token behind the request or its session; null for the admin token. */
  tokenId: string | null;
  /** That token's expiry, whenever its session ends. */
  expiresAt: string | null;
  /** How the audit log names it. */
  actor: string;
}

export function requireScope(principal: Principal, scope: Scope | "admin"): void {
  if (scope === "admin" ? principal.admin : principal.scopes.includes(scope)) return;
  const needed = scope === "admin" ? "the admin token" : `a token with the scope "${scope}"`;
  throw new LarderError("FORBIDDEN", `This needs ${needed}.`, { status: 403 });
}
