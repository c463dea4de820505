import { insertRows } from "./db/bulk.ts";
import { newId } from "./db/ids.ts";
import { audit_log } from "./db/schema/audit.ts";
import type { Tx } from "./db/transaction.ts";

export interface AuditEntry {
  /** Such as `item.approved` or `token.revoked`. */
  action: string;
  subjectId?: string;
  /** Never document content or secrets: the log cannot be erased. */
  details?: Record<string, unknown>;
}

/** `actor` is a principal's label, or "larder" for what the pipeline does by itself. */
export async function recordAudit(tx: Tx, actor: string, entries: AuditEntry[]): Promise<void> {
  if (entries.length === 0) return;
  await insertRows(
    tx,
    audit_log,
    entries.map(({ action, subjectId, details }) => {
      return { id: newId(), action, actor, subject_id: subjectId ?? null, details: details ?? {} };
    }),
  );
}
