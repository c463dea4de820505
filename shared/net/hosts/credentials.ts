import { eq } from "drizzle-orm";
import { z } from "zod";
import { LarderError, notFound } from "../../base/errors/larder-error.ts";
import { parseWebUrl } from "../../base/urls/identity.ts";
import { recordAudit } from "../../platform/audit.ts";
import { newId } from "../../platform/db/ids.ts";
import { type Page, type PageRequest, readPage } from "../../platform/db/page.ts";
import { host_credentials } from "../../platform/db/schema/hosts.ts";
import { columnsFor, NOW, one } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { seal } from "./sealing.ts";
import { announceAccessChange } from "./site-access.ts";

const MAX_HEADER_BYTES = 32 * 1024;
const RESERVED =
  /^(host|connection|keep-alive|upgrade|expect|te|transfer-encoding|content-length|accept-encoding|user-agent|proxy-.*)$/i;

const name = z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/);
const value = z
  .string()
  .trim()
  .regex(/^[\t -~]*$/, "expected one line of ASCII text");

export const credentialRequest = z.strictObject({
  origin: z.string().describe("Such as https://example.com. No other origin is ever sent these."),
  headers: z.record(name, value).optional(),
  cookies: z.record(name, value.regex(/^[^;]*$/, "expected one cookie's value, without a semicolon")).optional(),
});

/** The values are never shown again. */
export const credentialView = z.object({
  id: z.uuid(),
  origin: z.string(),
  header_names: z.array(z.string()),
  updated_at: z.iso.datetime(),
});
export type CredentialView = z.infer<typeof credentialView>;

const COLUMNS = columnsFor(credentialView, host_credentials);

/** Replaces whatever the tenant had for the origin. */
export async function saveCredentials(
  tx: Tx,
  actor: string,
  secretKey: string,
  request: z.infer<typeof credentialRequest>,
): Promise<CredentialView> {
  const { origin } = parseWebUrl(request.origin);
  const headers = headersOf(request);
  const secret = {
    header_names: Object.keys(headers),
    sealed: seal(secretKey, `${tx.tenantId} ${origin}`, JSON.stringify(headers)),
  };
  const saved = await one(
    tx
      .insert(host_credentials)
      .values({ id: newId(), origin, ...secret })
      .onConflictDoUpdate({
        target: [host_credentials.tenant_id, host_credentials.origin],
        set: { ...secret, updated_at: NOW },
      })
      .returning(COLUMNS),
  );
  return recordChange(tx, actor, "host_credentials.saved", saved);
}

export function listCredentials(tx: Tx, page: PageRequest): Promise<Page<CredentialView>> {
  return readPage(tx.select(COLUMNS).from(host_credentials), host_credentials.id, page);
}

export async function removeCredentials(tx: Tx, actor: string, id: string): Promise<CredentialView> {
  const [removed] = await tx.delete(host_credentials).where(eq(host_credentials.id, id)).returning(COLUMNS);
  if (!removed) throw notFound("set of credentials", id);
  return recordChange(tx, actor, "host_credentials.removed", removed);
}

async function recordChange(tx: Tx, actor: string, action: string, row: CredentialView): Promise<CredentialView> {
  await recordAudit(tx, actor, [{ action, subjectId: row.id, details: { origin: row.origin } }]);
  await announceAccessChange(tx);
  return row;
}

function headersOf({ headers = {}, cookies = {} }: z.infer<typeof credentialRequest>): Record<string, string> {
  const all = Object.fromEntries(Object.entries(headers).map(([key, text]) => [key.toLowerCase(), text]));
  const pairs = Object.entries(cookies).map(([key, text]) => `${key}=${text}`);
  if (pairs.length > 0) all.cookie = [all.cookie ?? [], pairs].flat().join("; ");

  const reserved = Object.keys(all).find((key) => RESERVED.test(key));
  if (reserved) throw invalid(`Larder sets the header ${reserved} itself. Leave it out.`);
  if (Object.keys(all).length === 0) throw invalid("Give at least one header or cookie.");
  if (JSON.stringify(all).length > MAX_HEADER_BYTES) throw invalid("Headers and cookies may take 32 KB at most.");
  return all;
}

function invalid(message: string): LarderError {
  return new LarderError("INVALID_CREDENTIALS", message, { status: 400 });
}
