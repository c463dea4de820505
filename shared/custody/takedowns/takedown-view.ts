import { and, eq, ne, sql } from "drizzle-orm";
import { z } from "zod";
import { notFound } from "../../base/errors/larder-error.ts";
import { type Page, type PageRequest, readPage } from "../../platform/db/page.ts";
import { blobs, sources, spool_files } from "../../platform/db/schema/blobs.ts";
import { steps } from "../../platform/db/schema/steps.ts";
import { takedowns } from "../../platform/db/schema/takedowns.ts";
import { anyOf, columnsFor, countOf, hasRow, jsonText, scalar } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";

const remaining = z.object({
  blobs: z.int().describe("Marked, but still in the store. Removing them is tried until it works."),
  shared_blobs: z.int().describe("Kept because another source or artifact has the same sample, text or thumbnail."),
  spool_files: z.int().describe("On another machine, which drops them when it next runs store-raw or upload-retry."),
  cause: z.string().nullable().describe("Why the store still has blobs, once a retry has failed too."),
});

export const takedownView = z.object({
  id: z.uuid(),
  content_hash: z.string().nullable(),
  url: z.string().nullable(),
  requester: z.string(),
  reason: z.string(),
  actor: z.string(),
  created_at: z.iso.datetime(),
  lifted_at: z.iso.datetime().nullable(),
  item_ids: z.array(z.uuid()),
  content_hashes: z.array(z.string()).describe("Of every version that it erased and blocks."),
  complete: z.boolean().describe("Nothing is left to remove from the store or from a spool."),
  remaining,
});
export type TakedownView = z.infer<typeof takedownView>;

export async function viewTakedown(tx: Tx, id: string): Promise<TakedownView> {
  const [row] = await selectTakedowns(tx).where(eq(takedowns.id, id));
  if (!row) throw notFound("takedown", id);
  return toView(row);
}

/** Newest first. */
export async function listTakedowns(tx: Tx, request: PageRequest): Promise<Page<TakedownView>> {
  const page = await readPage(selectTakedowns(tx), takedowns.id, request);
  return { ...page, data: page.data.map(toView) };
}

/** What remains is read from the tables each time, so the answer stays true as retries get through. */
function selectTakedowns(tx: Tx) {
  const isReleased = anyOf(blobs.id, sql`(select jsonb_array_elements_text(${takedowns.blob_ids})::uuid)`);
  const isOfErasedSource = hasRow(
    sources,
    eq(sources.id, spool_files.source_id),
    eq(sources.deletion_reason, "takedown"),
    sql`${takedowns.content_hashes} ? ${sources.content_hash}`,
  );
  return tx
    .select({
      ...columnsFor(takedownView.omit({ complete: true, remaining: true }), takedowns),
      remaining: {
        blobs: countOf(blobs, isReleased, eq(blobs.status, "deleting")),
        shared_blobs: countOf(blobs, isReleased, ne(blobs.status, "deleting")),
        spool_files: countOf(spool_files, isOfErasedSource),
        cause: scalar(
          tx
            .select({ message: jsonText(steps.reason, "message") })
            .from(steps)
            .where(and(eq(steps.kind, "gc"), eq(steps.subject_id, takedowns.tenant_id))),
        ),
      },
    })
    .from(takedowns);
}

function toView({ remaining: left, ...row }: Omit<TakedownView, "complete">): TakedownView {
  return {
    ...row,
    complete: left.blobs + left.spool_files === 0,
    remaining: { ...left, cause: left.blobs > 0 ? left.cause : null },
  };
}
