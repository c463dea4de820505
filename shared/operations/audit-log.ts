import { and, eq, sql } from "drizzle-orm";
import { z } from "zod";
import type { Page, PageRequest } from "../platform/db/page.ts";
import { readPage } from "../platform/db/page.ts";
import { audit_log } from "../platform/db/schema/audit.ts";
import { columnsFor } from "../platform/db/sql.ts";
import type { Tx } from "../platform/db/transaction.ts";

export const auditView = z.object({
  id: z.uuid(),
  action: z.string(),
  actor: z.string(),
  subject_id: z.uuid().nullable(),
  details: z.record(z.string(), z.unknown()),
  created_at: z.iso.datetime(),
});

interface AuditQuery extends PageRequest {
  /** An action, or its start. */
  action?: string | undefined;
  subject_id?: string | undefined;
}

export function listAudit(
  tx: Tx,
  { action, subject_id, ...page }: AuditQuery,
): Promise<Page<z.infer<typeof auditView>>> {
  const where = and(
    action ? sql`starts_with(${audit_log.action}, ${action})` : undefined,
    subject_id ? eq(audit_log.subject_id, subject_id) : undefined,
  );
  return readPage(tx.select(columnsFor(auditView, audit_log)).from(audit_log), audit_log.id, page, { where });
}
