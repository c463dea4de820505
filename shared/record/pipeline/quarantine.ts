import { createReadStream } from "node:fs";
import { and, eq, isNull, ne } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { codeOf, LarderError } from "../../base/errors/larder-error.ts";
import { Postpone } from "../../base/errors/step-errors.ts";
import { recordAudit } from "../../platform/audit.ts";
import type { Context } from "../../platform/context/context.ts";
import type { SourceRow } from "../../platform/db/schema/blobs.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import { changed, jsonb, when } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { cancelSteps } from "../../platform/queue/record-steps.ts";
import { scanBytes } from "../sources/clamd.ts";
import { getSource } from "../sources/original.ts";
import { settleSources } from "./settle.ts";

export async function recordScan(tx: Tx, config: Config, sourceId: string, signature: string | null): Promise<void> {
  // A quarantined original that is not kept whole is never parsed, so its preview stays empty.
  const preview = when(ne(sources.raw_store_mode, "full"), jsonb({}), sources.preview);
  const recorded = await changed(
    tx
      .update(sources)
      .set(
        signature === null
          ? { scan_status: "clean", scan_signature: null }
          : { scan_status: "infected", scan_signature: signature, preview },
      )
      .where(and(eq(sources.id, sourceId), eq(sources.scan_status, "pending"))),
  );
  if (recorded && signature !== null) {
    await recordAudit(tx, "larder", [{ action: "source.quarantined", subjectId: sourceId, details: { signature } }]);
  }
  await settleSources(tx, config, [sourceId]);
}

/** Scans an original that will not be kept whole, from its spool file. Returns whether it may be parsed. */
export async function scanSpooled({ config, db }: Context, source: SourceRow, path: string): Promise<boolean> {
  if (source.scan_status === "infected") {
    await db.tenant(source.tenant_id, (tx) =>
      tx
        .update(sources)
        .set({ preview: {} })
        .where(and(eq(sources.id, source.id), isNull(sources.storage_deleted_at))),
    );
  }
  if (source.scan_status !== "pending") return source.scan_status !== "infected";
  if (!config.storage.clamd) {
    throw new Postpone(
      "SCANNER_UNAVAILABLE",
      "This awaits a virus scan. Set LARDER_CLAMD again, or release it.",
      30_000,
    );
  }
  const signature = await scanBytes(config.storage.clamd, () => createReadStream(path)).catch((error) => {
    throw codeOf(error) === "ENOENT" ? new LarderError("SPOOL_FILE_MISSING", "The spool file is gone.") : error;
  });
  await db.tenant(source.tenant_id, (tx) => recordScan(tx, config, source.id, signature));
  return signature === null;
}

/** An operator vouches for bytes that were flagged, or that wait for a scanner. They go on through the pipeline. */
export async function releaseSource(tx: Tx, config: Config, actor: string, id: string): Promise<void> {
  const source = await getSource(tx, id);
  if (source.scan_status === "released") return;
  if (source.scan_status !== "infected" && source.scan_status !== "pending") {
    throw new LarderError("NOT_QUARANTINED", "This source is not quarantined, so there is nothing to release.", {
      status: 409,
    });
  }
  await cancelSteps(tx, "scan", [id]);
  await tx.update(sources).set({ scan_status: "released" }).where(eq(sources.id, id));
  await recordAudit(tx, actor, [
    { action: "source.released", subjectId: id, details: { signature: source.scan_signature } },
  ]);
  await settleSources(tx, config, [id]);
}
