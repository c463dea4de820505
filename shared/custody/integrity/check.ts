import { sql } from "drizzle-orm";
import { allTenantIds } from "../../access/tenants.ts";
import { codeOf, messageOf, reasonOf } from "../../base/errors/larder-error.ts";
import type { Context } from "../../platform/context/context.ts";
import type { BlobRow } from "../../platform/db/schema/blobs.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { readReferences } from "../../record/sources/references.ts";
import { inBatches } from "../retention/batches.ts";
import { foreignStore, readOwnership } from "../retention/store-owner.ts";
import { allowLargeJoins } from "../work-memory.ts";
import { checkSnapshots } from "./check-snapshots.ts";
import { checkSpool } from "./check-spool.ts";
import { findSuspects } from "./find-suspects.ts";
import { type CheckReport, MAX_PER_RULE, type Problem, type Rule } from "./problem.ts";
import { DATABASE_RULES, tenantRules } from "./rules.ts";
import { storedBlobs, verifyBlobs } from "./verify-blobs.ts";

export interface CheckOptions {
  /** Unset: every tenant, and the database's own defences. */
  tenantId?: string | undefined;
  /** Also rehashes every blob and works every item's fields out again. */
  readData?: boolean | undefined;
}

/** Audits the invariants that data can show. It is safe beside ingestion, and writes only each blob's integrity. */
export async function checkIntegrity(context: Context, options: CheckOptions = {}): Promise<CheckReport> {
  const { db } = context;
  const { tenantId, readData = false } = options;
  const findings = new Findings(readData);
  if (tenantId === undefined) await db.system((tx) => applyRules(tx, DATABASE_RULES, findings));
  // In another database's store every blob would seem to be missing.
  let storeIsUsable = await whileStoreAnswers(findings, async () => {
    if ((await readOwnership(context)) === "foreign") throw foreignStore();
  });
  for (const id of tenantId ? [tenantId] : await db.system(allTenantIds)) {
    if (storeIsUsable) storeIsUsable = await whileStoreAnswers(findings, () => checkBlobs(context, id, findings));
    findings.add(await checkSpool(context, id, readData));
    const audit = async (tx: Tx): Promise<void> => applyRules(tx, tenantRules(await readReferences(tx)), findings, id);
    await db.tenant(id, audit, { snapshot: true });
    if (readData) for await (const problems of checkSnapshots(context, id)) findings.add(problems);
  }
  return findings.report;
}

class Findings {
  readonly report: CheckReport;
  readonly #listed = new Map<string, number>();

  constructor(readData: boolean) {
    this.report = { ok: true, problems: [], problem_count: 0, read_data: readData, blobs_checked: 0, bytes_read: 0 };
  }

  add(problems: Problem[], total = problems.length): void {
    this.report.problem_count += total;
    this.report.ok &&= total === 0;
    for (const problem of problems) {
      const kind = `${problem.tenant_id} ${problem.code}`;
      const listed = this.#listed.get(kind) ?? 0;
      if (listed < MAX_PER_RULE) this.report.problems.push(problem);
      this.#listed.set(kind, listed + 1);
    }
  }
}

/** Damage is recorded on the blobs' rows, from where the rules report it. */
async function checkBlobs(context: Context, tenantId: string, findings: Findings): Promise<void> {
  const { report } = findings;
  const verify = async (blobs: BlobRow[]): Promise<void> => {
    const { bytesRead, unreadable } = await verifyBlobs(context, tenantId, blobs);
    report.bytes_read += bytesRead;
    findings.add(
      unreadable.map(({ blob, error }) => {
        const about = { tenant_id: tenantId, blob_id: blob.id, content_hash: blob.hash };
        return { code: "BLOB_UNREADABLE", message: `The blob could not be read. ${messageOf(error)}`, ...about };
      }),
    );
  };
  if (report.read_data) {
    for await (const blobs of storedBlobs(context, tenantId)) {
      await verify(blobs);
      report.blobs_checked += blobs.length;
    }
    return;
  }
  for await (const { checked, suspects } of findSuspects(context, tenantId)) {
    for (const blobs of inBatches(suspects, 200)) await verify(blobs);
    report.blobs_checked += checked;
  }
}

async function applyRules(tx: Tx, rules: Rule[], findings: Findings, tenantId?: string): Promise<void> {
  await allowLargeJoins(tx);
  for (const { code, message, offenders } of rules) {
    const rows = await tx
      .select({
        about: sql<Partial<Problem>>`json_strip_nulls(to_json(offender))`,
        total: sql<number>`count(*) over ()`,
      })
      .from(sql`${offenders} offender`)
      .limit(MAX_PER_RULE);
    findings.add(
      rows.map(({ about }) => ({ code, message, ...(tenantId && { tenant_id: tenantId }), ...about })),
      rows[0]?.total,
    );
  }
}

/** A store that cannot be asked is a problem of its own, never a reason to call a blob missing. */
async function whileStoreAnswers(findings: Findings, work: () => Promise<void>): Promise<boolean> {
  try {
    await work();
    return true;
  } catch (error) {
    if (codeOf(error) !== "STORE_UNAVAILABLE" && codeOf(error) !== "FOREIGN_STORE") throw error;
    findings.add([reasonOf(error)]);
    return false;
  }
}
