import { TAKEDOWN_LOCK } from "../../../platform/blocklist.ts";
import type { Tx } from "../../../platform/db/transaction.ts";
import { addCount, addProblem, type ImportReport } from "../report.ts";
import { CARRIED } from "../tables.ts";

const blocked = (hash: string): string => `${hash} in (select hash from blocks)`;

/** SQL for the rows (item_id, source_id) that need a staged source. Structured input has no item. */
const TIES = `(select item_id, source_id from staged_captures
  union all select item_id, rendered_source_id from staged_captures
  union all select item_id, source_id from staged_attachments
  union all select null, source_id from staged_observations where origin = 'structured')`;

/**
 * Removes from the staged rows what the tenant's takedowns block, and all that was made of it. What a takedown had
 * already erased before the export stays, as the record of it.
 */
export async function leaveOutBlocked(tx: Tx, report: ImportReport): Promise<void> {
  await tx.lock(TAKEDOWN_LOCK, "shared");
  if (!(await tx.row("select from blocks limit 1"))) return;
  await tx.run(
    `create temporary table blocked_sources on commit drop as
       select s.id from staged_sources s left join staged_blobs b on b.id = s.blob_id
       where s.deletion_reason is distinct from 'takedown' and (${blocked("s.content_hash")} or ${blocked("b.hash")});
     create temporary table blocked_items on commit drop as
       select id from staged_items
       where (${blocked("url_hash")} or ${blocked("address_hash")})
         and (error->>'code' is distinct from 'TAKEN_DOWN' or run_id is not null)
       union select item_id from staged_captures c
       where source_id in (table blocked_sources) or rendered_source_id in (table blocked_sources)
         or ${blocked("address_hash")} and exists (select from staged_sources where id = c.source_id and blob_id is not null);
     insert into blocked_sources select source_id from ${TIES} tie where source_id is not null
       group by source_id having bool_and(item_id is not null and item_id in (table blocked_items));
     delete from staged_entities where id in (table blocked_items)`,
  );
  const gone = {
    blocked_items: await tx.run("delete from staged_items where id in (table blocked_items)"),
    blocked_sources: await tx.run("delete from staged_sources where id in (table blocked_sources)"),
    blocked_artifacts: await tx.run(
      `delete from staged_artifacts where item_id is not null and (${blocked("encode(sha256(inline), 'hex')")}
         or blob_id in (select id from staged_blobs where ${blocked("hash")}))`,
    ),
  };
  for (const [reason, count] of Object.entries(gone)) addCount(report.skipped, reason, count);
  if (gone.blocked_items + gone.blocked_sources === 0) return;
  await followReferences(tx, "owner");
  // Corrections to an entity that was known from these sources alone restate what the sources said.
  await tx.run(
    `delete from staged_observations o using staged_entities e
     where e.id = o.entity_id and e.entity_type <> 'document' and not exists (
       select from staged_observations seen join staged_entities kin on kin.id = seen.entity_id
       where seen.origin <> 'correction' and coalesce(kin.merged_into, kin.id) = coalesce(e.merged_into, e.id))`,
  );
  await tx.run(
    `delete from staged_taxonomy_tags t where learned and not exists (
       select from staged_runs, unnest(tag_hashes(fields)) tag_hash where tag_hash = hashtextextended(t.name, 0))`,
  );
  await followReferences(tx, "optional");
}

async function followReferences(tx: Tx, wanted: "owner" | "optional"): Promise<void> {
  for (const { name, references } of CARRIED) {
    for (const [column, { table, kind }] of Object.entries(references)) {
      if (kind !== wanted) continue;
      const change = kind === "owner" ? `delete from staged_${name} r` : `update staged_${name} r set ${column} = null`;
      await tx.run(
        `${change} where ${column} is not null and not exists (select from staged_${table} where id = r.${column})`,
      );
    }
  }
}

/**
 * Keeps the staged takedowns that can be added. One that the tenant has is left as it is, lifted or not. One that would
 * block something that the tenant holds is reported instead: an import erases nothing.
 */
export async function admitTakedowns(tx: Tx, report: ImportReport): Promise<void> {
  await tx.run("delete from staged_blocks where takedown_id in (select id from staged_takedowns where known)");
  if (!(await tx.row("select from staged_blocks limit 1"))) return;
  await tx.lock(TAKEDOWN_LOCK);
  const refused = await tx.rows<{ id: string; content_hash: string | null; url: string | null }>(
    `delete from staged_takedowns where id in (
       select takedown_id from staged_blocks k join sources s on s.content_hash = k.hash and s.storage_deleted_at is null
       union select takedown_id from staged_blocks k join items i on i.url_hash = k.hash
         and i.released_at is null and i.latest_source_id is not null)
     returning id, content_hash, url`,
  );
  await tx.run("delete from staged_blocks where takedown_id = any($1)", [refused.map(({ id }) => id)]);
  for (const { content_hash, url } of refused) {
    const message = `The archive records a takedown of ${content_hash ?? url}, which this tenant holds. It was not applied; \`larder takedown\` does so.`;
    addProblem(report, "TAKEDOWN_NOT_APPLIED", message);
  }
}
