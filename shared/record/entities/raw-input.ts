import { and, eq } from "drizzle-orm";
import { notFound } from "../../base/errors/larder-error.ts";
import type { SourceRow } from "../../platform/db/schema/blobs.ts";
import { observations } from "../../platform/db/schema/entities.ts";
import { valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { getSource } from "../sources/original.ts";

/** The source that holds the raw input of a structured observation. */
export async function rawInputOf(tx: Tx, observationId: string): Promise<SourceRow> {
  const [sourceId] = await valuesOf(
    tx
      .select({ id: observations.source_id })
      .from(observations)
      .where(and(eq(observations.id, observationId), eq(observations.origin, "structured"))),
  );
  if (!sourceId) throw notFound("observation with raw input", observationId);
  return getSource(tx, sourceId);
}
