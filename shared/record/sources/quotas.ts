import { eq } from "drizzle-orm";
import { formatSize } from "../../base/config/units.ts";
import { GiveUp } from "../../base/errors/step-errors.ts";
import type { TenantRow } from "../../platform/db/schema/tenants.ts";
import { tenants } from "../../platform/db/schema/tenants.ts";
import { one } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { Plan } from "../../platform/db/vocabulary.ts";
import { addTallies, readTallies } from "./usage.ts";

/** Null is no limit. */
export interface Limits {
  storage_limit: number | null;
  run_limit: number | null;
}

export interface Usage extends Limits {
  plan: Plan;
  storage_bytes: number;
  runs_this_month: number;
}

const PLAN_LIMITS: Record<Plan, Limits> = {
  free: { storage_limit: 2 ** 30, run_limit: 100 },
  pro: { storage_limit: 50 * 2 ** 30, run_limit: 1000 },
  enterprise: { storage_limit: null, run_limit: null },
};

export function limitsOf(tenant: TenantRow): Limits {
  const plan = PLAN_LIMITS[tenant.plan];
  return { storage_limit: tenant.storage_limit ?? plan.storage_limit, run_limit: tenant.run_limit ?? plan.run_limit };
}

export async function readUsage(tx: Tx): Promise<Usage> {
  const tenant = await ownTenant(tx);
  return {
    plan: tenant.plan,
    ...limitsOf(tenant),
    storage_bytes: await storageUsed(tx),
    runs_this_month: await runsUsed(tx),
  };
}

/** The bytes that the tenant may still add. Under a limit, its writers take turns from here until they commit. */
export async function storageRoom(tx: Tx): Promise<number> {
  const limit = limitsOf(await ownTenant(tx)).storage_limit;
  if (limit === null) return Number.POSITIVE_INFINITY;
  await tx.lock("storage quota");
  return limit - (await storageUsed(tx));
}

/**
 * The runs that the tenant may still open this month. With "lock", follow it with `countRuns`. That lock is the last that
 * a writer takes, where the storage quota's comes before any blob's, so the two cannot be one.
 */
export async function runRoom(tx: Tx, lock: "lock" | "read" = "lock"): Promise<number> {
  const limit = limitsOf(await ownTenant(tx)).run_limit;
  if (limit === null) return Number.POSITIVE_INFINITY;
  if (lock === "lock") await tx.lock("run quota");
  return Math.max(0, limit - (await runsUsed(tx)));
}

export async function countRuns(tx: Tx, runs: number): Promise<void> {
  await addTallies(tx, { [`runs:${utcMonth()}`]: runs });
}

export function overStorageQuota(bytes: number): GiveUp {
  const message = `The storage quota has no room for ${formatSize(bytes)} more. Delete or reject items and collect, or raise the tenant's storage_limit.`;
  return new GiveUp("STORAGE_QUOTA_EXCEEDED", message, { status: 413, details: { bytes } });
}

export function overRunQuota(): GiveUp {
  const message = "This month's runs are used up. The count resets each UTC month; or raise the tenant's run_limit.";
  return new GiveUp("INTERPRETATION_QUOTA_EXCEEDED", message, { status: 429 });
}

function ownTenant(tx: Tx): Promise<TenantRow> {
  return one(tx.select().from(tenants).where(eq(tenants.id, tx.tenantId)));
}

/** Originals and artifacts count. The text and thumbnails that Larder derives from them do not. */
async function storageUsed(tx: Tx): Promise<number> {
  const { raw = 0, artifact = 0 } = await readTallies(tx, "bytes:");
  return raw + artifact;
}

async function runsUsed(tx: Tx): Promise<number> {
  return (await readTallies(tx, "runs:"))[utcMonth()] ?? 0;
}

export function utcMonth(): string {
  return new Date().toISOString().slice(0, 7);
}
