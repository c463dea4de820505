import { z } from "zod";
import { LarderError, notFound } from "../base/errors/larder-error.ts";
import { newId } from "../platform/db/ids.ts";
import type { TenantRow } from "../platform/db/schema/tenants.ts";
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
  return { ...tenant, ...limitsOf(tenant) };
}

export async function getTenant(tx: Tx, id: string): Promise<TenantRow> {
  const tenant = await tx.row<TenantRow>("select * from tenants where id = $1", [id]);
  if (!tenant) throw notFound("tenant", id);
  return tenant;
}

export async function createTenant(tx: Tx, name: string, terms: Terms): Promise<TenantRow> {
  const [tenant] = await tx.insertRaw<TenantRow>(
    "tenants",
    [{ id: newId(), name, ...terms }],
    "on conflict (name) do nothing returning *",
  );
  if (tenant) return tenant;
  throw new LarderError("NAME_TAKEN", `There is a tenant named "${name}" already. Choose another name.`, {
    status: 409,
  });
}

export async function changeTenant(tx: Tx, id: string, terms: Terms): Promise<TenantRow> {
  await tx.updateRaw("tenants", [{ id, ...terms }]);
  return getTenant(tx, id);
}
