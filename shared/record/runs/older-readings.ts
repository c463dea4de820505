import { and, count, eq, isNull, ne } from "drizzle-orm";
import { z } from "zod";
import { sources } from "../../platform/db/schema/blobs.ts";
import { items } from "../../platform/db/schema/items.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { coalesce, jsonText } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { EXTRACTOR_VERSION } from "./run-config.ts";

export const extractorView = z.object({
  version: z.string(),
  older: z
    .array(z.object({ version: z.string(), items: z.int() }))
    .describe("The items that another version read, and whose bytes a backfill can read again."),
});
export type ExtractorView = z.infer<typeof extractorView>;

/** Counts every item, so it is for a person who asks, and no part of the status that programs poll. */
export async function countOlderReadings(tx: Tx): Promise<ExtractorView> {
  const version = jsonText(runs.interpretation_config, "extractor_version");
  const older = await tx
    .select({ version: coalesce(version, ""), items: count() })
    .from(items)
    .innerJoin(sources, eq(sources.id, items.latest_source_id))
    .innerJoin(runs, eq(runs.id, sources.current_run_id))
    .where(
      and(
        ne(version, EXTRACTOR_VERSION),
        isNull(items.deleted_at),
        isNull(items.released_at),
        isNull(sources.storage_deleted_at),
      ),
    )
    .groupBy(version)
    .orderBy(version);
  return { version: EXTRACTOR_VERSION, older };
}
