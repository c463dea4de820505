import type { Config } from "../../../base/config/config.ts";
import { LarderError } from "../../../base/errors/larder-error.ts";
import type { Tx } from "../../../platform/db/transaction.ts";
import { invalidArchive } from "../manifest.ts";
import { quoted } from "../read/unpack.ts";
import { checkedName } from "../read/verify.ts";
import type { ImportReport } from "../report.ts";
import { CARRIED, hasId, type Table, tablePath } from "../tables.ts";
import type { Workspace } from "../workspace.ts";
import { leaveOutBlocked } from "./blocked.ts";

/** What the checks add to a table's rows. */
const EXTRA_COLUMNS: Record<string, string> = {
  blobs: "path text, stated_hash text,",
  items: "address_hash text,",
  captures: "address_hash text,",
};

/**
 * Loads an archive's rows into temporary tables named `staged_…`, so that the rest is SQL and holds no table in memory.
 * Afterwards every reference in them names a staged row, and nothing in them is blocked.
 */
export async function stageRows(tx: Tx, config: Config, workspace: Workspace, report: ImportReport): Promise<void> {
  for (const table of CARRIED) await load(tx, workspace, table);
  for (const table of CARRIED) await assertClosed(tx, table);
  await settleHashes(tx);
  await assertModelsAllowed(tx, config);
  await leaveOutBlocked(tx, report);
  await tx.run(
    `delete from staged_blobs b where not exists (select from staged_sources where blob_id = b.id)
       and not exists (select from staged_sources where thumbnail_blob_id = b.id)
       and not exists (select from staged_artifacts where blob_id = b.id)`,
  );
}

async function load(tx: Tx, workspace: Workspace, table: Table): Promise<void> {
  const staged = `staged_${table.name}`;
  await tx.run(
    `create temporary table ${staged} (like ${table.name} including defaults including constraints,
       ${EXTRA_COLUMNS[table.name] ?? ""} line bigint generated always as identity, known boolean not null default false)
     on commit drop;
     alter table ${staged} ${["tenant_id", ...table.omitted].map((column) => `drop column "${column}"`).join(", ")}`,
  );
  for await (const rows of workspace.values<object[]>(checkedName(table))) await tx.insertRaw(staged, rows);
  for (const key of [hasId(table) ? ["id"] : [], table.identity].filter((columns) => columns.length > 0)) {
    await tx.run(`create unique index on ${staged} (${key.join(", ")})`);
  }
  await tx.run(`analyze ${staged}`);
}

/** Foreign keys do not stop at a tenant's border, and some references have none: so each must be to the archive's own. */
async function assertClosed(tx: Tx, { name, references }: Table): Promise<void> {
  for (const [column, { table }] of Object.entries(references)) {
    const stray = await tx.row<{ line: number; id: string }>(
      `select line, ${column} as id from staged_${name} r
       where ${column} is not null and not exists (select from staged_${table} where id = r.${column}) order by line limit 1`,
    );
    if (!stray) continue;
    const where = `Line ${stray.line} of ${tablePath(name)}`;
    throw invalidArchive(`${where} has the ${column} ${stray.id}, which is not in ${tablePath(table)}.`);
  }
}

/** A source is known by the SHA-256 of its bytes, and never by a hash that its file does not have. */
async function settleHashes(tx: Tx): Promise<void> {
  await tx.run(
    `update staged_sources s set content_hash = b.hash from staged_blobs b
     where b.id = s.blob_id and s.raw_store_mode = 'full' and s.content_hash = b.stated_hash and b.stated_hash <> b.hash`,
  );
  const wrong = await tx.row<{ line: number }>(
    `select s.line from staged_sources s left join staged_blobs b on b.id = s.blob_id
     where starts_with(s.content_hash, 'blake3:') or b.kind <> 'raw'
       or s.raw_store_mode = 'full' and (b.hash <> s.content_hash or b.size <> s.byte_size) limit 1`,
  );
  if (wrong) throw invalidArchive(`Line ${wrong.line} of ${tablePath("sources")} has a hash that its file has not.`);
}

/** Work that the import sets going may ask only for what a request could. */
async function assertModelsAllowed(tx: Tx, { model: settings }: Config): Promise<void> {
  if (settings.allowed === undefined) return;
  const allowed = [settings.name, settings.embeddingModel, ...settings.allowed].filter((name) => name !== undefined);
  const [model] = await tx.ids(
    `select model as id from (
       select options->'interpretation_config' as asked from staged_items
       union select settings->'interpretation_config' from staged_feeds
       union select interpretation_config from staged_runs where status in ('pending', 'running')
       union select interpretation_config from staged_backfills where status not in ('promoted', 'rolled_back')
     ) configs, unnest(array[asked->>'model', asked->>'embedding_model']) model
     where model is not null and model <> all($1) limit 1`,
    [allowed],
  );
  if (model === undefined) return;
  const message = `The archive asks for the model ${quoted(model)}. Add it to the server's LARDER_MODELS to import it.`;
  throw new LarderError("MODEL_NOT_ALLOWED", message);
}
