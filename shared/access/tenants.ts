import { eq, sql } from "drizzle-orm";
import { z } from "zod";
import { LarderError, notFound } from "../base/errors/larder-error.ts";
import { updateRows } from "../platform/db/bulk.ts";
import { newId } from "../platform/db/ids.ts";
import type { Page, PageRequest } from "../platform/db/page.ts";
import { readPage } from "../platform/db/page.ts";
import type { TenantRow } from "../platform/db/schema/tenants.ts";
import { tenants } from "../platform/db/schema/tenants.ts";
import { valuesOf } from "../platform/db/sql.ts";
import type { Tx } from "../platform/db/transaction.ts";
import { PLANS } from "../platform/db/vocabulary.ts";
import { limitsOf } from "../record/sources/quotas.ts";

export const tenantView = z.object({
  id: z.uuid(),
  name: z.string(),
  plan: z.enum(PLANS),
  storage_limit: z.int().nullable().describe("In bytes. Null is no limit."),
  run_limit: z.int().nullable().describe("For each UTC month. Null is no limit."),
  created_at: z.iso.datetime(),
});
export type TenantView = z.infer<typeof tenantView>;

type Terms = { [Key in "plan" | "storage_limit" | "run_limit"]?: TenantRow[Key] | undefined };

export function viewTenant(tenant: TenantRow): TenantView {
  const { id, name, plan, created_at } = tenant;
  return { id, name, plan, created_at, ...limitsOf(tenant) };
}

export async function getTenant(tx: Tx, id: string): Promise<TenantRow> {
  const [tenant] = await tx.select().from(tenants).where(eq(tenants.id, id));
  if (!tenant) throw notFound("tenant", id);
  return tenant;
}

/** Oldest first. Takes a system transaction. */
export async function listTenants(tx: Tx, request: PageRequest): Promise<Page<TenantView>> {
  const page = await readPage(tx.select().from(tenants), tenants.id, request, { ascending: true });
  return { ...page, data: page.data.map(viewTenant) };
}

/** Takes a system transaction. */
export function allTenantIds(tx: Tx, order: "oldest first" | "random" = "oldest first"): Promise<string[]> {
  return valuesOf(
    tx
      .select({ id: tenants.id })
      .from(tenants)
      .orderBy(order === "random" ? sql`random()` : tenants.id),
  );
}

export async function createTenant(tx: Tx, name: string, terms: Terms & Pick<TenantRow, "plan">): Promise<TenantRow> {
  const [tenant] = await tx
    .insert(tenants)
    .values({ id: newId(), name, ...terms })
    .onConflictDoNothing({ target: tenants.name })
    .returning();
  if (tenant) return tenant;
  throw new LarderError("NAME_TAKEN", `There is a tenant named "${name}" already. Choose another name.`, {
    status: 409,
  });
}

export async function changeTenant(tx: Tx, id: string, terms: Terms): Promise<TenantRow> {
  await updateRows(tx, tenants, [{ id, ...terms }]);
  return getTenant(tx, id);
}
