import { z } from "zod";
import { LarderError, notFound, reasonOf } from "../../../base/errors/larder-error.ts";
import { reasonView } from "../../../base/errors/reason-view.ts";
import { recordAudit } from "../../../platform/audit.ts";
import type { Context } from "../../../platform/context/context.ts";
import type { Tx } from "../../../platform/db/transaction.ts";

export const exportOutcome = z.object({
  id: z.uuid(),
  format: z.string(),
  status: z.enum(["completed", "failed"]),
  bytes: z.int().describe("How much was sent."),
  damaged_files: z.int().describe("How many files were left out on request."),
  error: reasonView.nullable(),
});
export type ExportOutcome = z.infer<typeof exportOutcome>;

export interface Export {
  id: string;
  tenantId: string;
  actor: string;
  format: string;
  damaged?: string[] | undefined;
}

const UNEXPECTED = { code: "INTERNAL", message: "Larder failed unexpectedly. The server's log has the cause." };
const ABANDONED = { code: "CANCELLED", message: "The client left before the end." };

/**
 * Passes an export on, and writes how it ended into the audit log before its stream does. An answer that has begun can
 * only break off, so that is where its client learns the cause.
 */
export async function* recorded(context: Context, job: Export, chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let bytes = 0;
  let error: ExportOutcome["error"] = ABANDONED;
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

export async function readOutcome(tx: Tx, id: string): Promise<ExportOutcome> {
  const entry = await tx.row<{ details: Omit<ExportOutcome, "id" | "status"> }>(
    "select details from audit_log where subject_id = $1 and action in ('export.completed', 'export.failed')",
    [id],
  );
  if (!entry) throw notFound("ended export", id);
  return { id, status: entry.details.error ? "failed" : "completed", ...entry.details };
}
