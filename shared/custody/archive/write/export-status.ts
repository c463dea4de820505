import { and, eq, inArray } from "drizzle-orm";
import { z } from "zod";
import type { Reason } from "../../../base/errors/larder-error.ts";
import { LarderError, notFound, reasonOf } from "../../../base/errors/larder-error.ts";
import { reasonView } from "../../../base/errors/reason-view.ts";
import { recordAudit } from "../../../platform/audit.ts";
import type { Context } from "../../../platform/context/context.ts";
import { audit_log } from "../../../platform/db/schema/audit.ts";
import type { Tx } from "../../../platform/db/transaction.ts";

export const exportStatus = z.object({
  id: z.uuid(),
  format: z.string(),
  status: z.enum(["completed", "failed"]),
  bytes: z.int().describe("How much was sent."),
  damaged_files: z.int().describe("How many files were left out on request."),
  error: reasonView.nullable(),
});
export type ExportStatus = z.infer<typeof exportStatus>;

export interface Export {
  id: string;
  tenantId: string;
  actor: string;
  format: string;
  damaged?: string[] | undefined;
}

const UNEXPECTED: Reason = { code: "INTERNAL", message: "Larder failed unexpectedly. The server's log has the cause." };
const ABANDONED: Reason = { code: "CANCELLED", message: "The client left before the end." };

/**
 * Passes an export's chunks on, and writes its status into the audit log before the stream ends. An answer that has
 * begun cannot report an error, so the client reads the cause from there.
 */
export async function* withRecordedStatus(
  context: Context,
  job: Export,
  chunks: AsyncIterable<Buffer>,
): AsyncGenerator<Buffer> {
  let bytes = 0;
  let error: ExportStatus["error"] = ABANDONED;
  try {
    for await (const chunk of chunks) {
      bytes += chunk.length;
      yield chunk;
    }
    error = null;
  } catch (cause) {
    error = cause instanceof LarderError ? reasonOf(cause) : UNEXPECTED;
    context.log.error({ err: cause, export_id: job.id }, "an export failed");
    throw cause;
  } finally {
    const details = { format: job.format, bytes, damaged_files: job.damaged?.length ?? 0, error };
    const entry = { action: error ? "export.failed" : "export.completed", subjectId: job.id, details };
    await context.db.tenant(job.tenantId, (tx) => recordAudit(tx, job.actor, [entry]));
  }
}

export async function readExportStatus(tx: Tx, id: string): Promise<ExportStatus> {
  const [entry] = await tx
    .select({ details: audit_log.details })
    .from(audit_log)
    .where(and(eq(audit_log.subject_id, id), inArray(audit_log.action, ["export.completed", "export.failed"])));
  if (!entry) throw notFound("ended export", id);
  return exportStatus.parse({ id, status: entry.details.error ? "failed" : "completed", ...entry.details });
}
