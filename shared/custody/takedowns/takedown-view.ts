import { z } from "zod";
import { notFound } from "../../base/errors/larder-error.ts";
import { type Page, type PageRequest, toPage } from "../../platform/db/page.ts";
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
  const [view] = await select(tx, "id = $1", [id]);
  if (!view) throw notFound("takedown", id);
  return view;
}

/** Newest first. */
export async function listTakedowns(tx: Tx, { limit, cursor }: PageRequest): Promise<Page<TakedownView>> {
  return toPage(
    await select(tx, "($1::uuid is null or id < $1) order by id desc limit $2", [cursor, limit + 1]),
    limit,
  );
}

/** What remains is read from the tables each time, so the answer stays true as retries get through. */
async function select(tx: Tx, tail: string, values: unknown[]): Promise<TakedownView[]> {
  const own = "id = any(array(select jsonb_array_elements_text(t.blob_ids)::uuid))";
  const rows = await tx.rows<Omit<TakedownView, "complete">>(
    `select id, content_hash, url, requester, reason, actor, created_at, lifted_at, item_ids, content_hashes,
       json_build_object(
         'blobs', (select count(*) from blobs where ${own} and status = 'deleting'),
         'shared_blobs', (select count(*) from blobs where ${own} and status <> 'deleting'),
         'spool_files', (select count(*) from spool_files f join sources s on s.id = f.source_id
           where s.deletion_reason = 'takedown' and t.content_hashes ? s.content_hash),
         'cause', (select reason->>'message' from steps where kind = 'gc' and subject_id = t.tenant_id)) as remaining
     from takedowns t where ${tail}`,
    values,
  );
  return rows.map(({ remaining: left, ...row }) => ({
    ...row,
    complete: left.blobs + left.spool_files === 0,
    remaining: { ...left, cause: left.blobs > 0 ? left.cause : null },
  }));
}
