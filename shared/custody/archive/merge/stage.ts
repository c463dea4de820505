import type { SQL } from "drizzle-orm";
import { and, eq, getTableName, inArray, isNotNull, like, ne, not, or, sql } from "drizzle-orm";
import { union } from "drizzle-orm/pg-core";
import type { Config } from "../../../base/config/config.ts";
import { LarderError } from "../../../base/errors/larder-error.ts";
import { hasRow, noneOf, valuesOf } from "../../../platform/db/sql.ts";
import type { Tx } from "../../../platform/db/transaction.ts";
import { invalidArchive } from "../manifest.ts";
import { quoted } from "../read/unpack.ts";
import { checkedName } from "../read/verify.ts";
import type { ImportReport } from "../report.ts";
import { CARRIED, columnOf, hasId, referencesOf, type Table, tablePath } from "../tables.ts";
import type { Workspace } from "../workspace.ts";
import { leaveOutBlocked } from "./blocked.ts";
import {
  addStagedRows,
  analyze,
  createStagingTable,
  createUniqueIndex,
  isDangling,
  staged,
  stagedArtifacts,
  stagedBackfills,
  stagedBlobs,
  stagedFeeds,
  stagedItems,
  stagedRuns,
  stagedSources,
} from "./staging-tables.ts";

/**
 * Loads an archive's rows into temporary tables named `staged_…`, so that the rest is SQL and holds no table in memory.
 * Afterwards every reference in them names a staged row, and nothing in them is blocked.
 */
export async function stageRows(tx: Tx, config: Config, workspace: Workspace, report: ImportReport): Promise<void> {
  for (const table of CARRIED) await load(tx, workspace, table);
  for (const table of CARRIED) await assertReferencesResolve(tx, table);
  await checkSourceHashes(tx);
  await assertModelsAllowed(tx, config);
  await leaveOutBlocked(tx, report);
  await tx
    .delete(stagedBlobs)
    .where(
      and(
        not(hasRow(stagedSources, eq(stagedSources.blob_id, stagedBlobs.id))),
        not(hasRow(stagedSources, eq(stagedSources.thumbnail_blob_id, stagedBlobs.id))),
        not(hasRow(stagedArtifacts, eq(stagedArtifacts.blob_id, stagedBlobs.id))),
      ),
    );
}

async function load(tx: Tx, workspace: Workspace, table: Table): Promise<void> {
  const target = staged(table.own);
  await createStagingTable(tx, table);
  for await (const rows of workspace.values<object[]>(checkedName(table))) await addStagedRows(tx, target, rows);
  if (hasId(table)) await createUniqueIndex(tx, target, ["id"]);
  if (table.identity.length > 0) await createUniqueIndex(tx, target, table.identity);
  await analyze(tx, target);
}

/** A foreign key would also accept another tenant's row, and some references have none. So each must name a staged row. */
async function assertReferencesResolve(tx: Tx, table: Table): Promise<void> {
  const rows = staged(table.own);
  for (const reference of referencesOf(table)) {
    const column = columnOf(rows, reference.column);
    const [stray] = await tx
      .select({ line: rows.line, id: column })
      .from(rows)
      .where(isDangling(column, reference))
      .orderBy(rows.line)
      .limit(1);
    if (!stray) continue;
    const [where, target] = [
      `Line ${stray.line} of ${tablePath(table.name)}`,
      tablePath(getTableName(reference.table)),
    ];
    throw invalidArchive(`${where} has the ${column.name} ${stray.id}, which is not in ${target}.`);
  }
}

/** A source is known by the SHA-256 of its bytes. One stated by another hash gets that, and a wrong one is refused. */
async function checkSourceHashes(tx: Tx): Promise<void> {
  const [source, blob] = [stagedSources, stagedBlobs];
  const isWhole = eq(source.raw_store_mode, "full");
  await tx
    .update(source)
    .set({ content_hash: blob.hash })
    .from(blob)
    .where(
      and(
        eq(blob.id, source.blob_id),
        isWhole,
        eq(source.content_hash, blob.stated_hash),
        ne(blob.stated_hash, blob.hash),
      ),
    );
  const differs = or(ne(blob.hash, source.content_hash), ne(blob.size, source.byte_size));
  const [wrong] = await valuesOf(
    tx
      .select({ line: source.line })
      .from(source)
      .leftJoin(blob, eq(blob.id, source.blob_id))
      .where(or(like(source.content_hash, "blake3:%"), ne(blob.kind, "raw"), and(isWhole, differs)))
      .limit(1),
  );
  if (wrong) throw invalidArchive(`Line ${wrong} of ${tablePath("sources")} has a hash that its file has not.`);
}

/** Work that the import resumes may use only the models that a request may ask for. */
async function assertModelsAllowed(tx: Tx, { model: settings }: Config): Promise<void> {
  if (settings.allowed === undefined) return;
  const allowed = [settings.name, settings.embeddingModel, ...settings.allowed].filter((name) => name !== undefined);
  const asked = (config: SQL) => ({ asked: config.as("asked") });
  const configs = union(
    tx.select(asked(sql`${stagedItems.options} -> 'interpretation_config'`)).from(stagedItems),
    tx.select(asked(sql`${stagedFeeds.settings} -> 'interpretation_config'`)).from(stagedFeeds),
    tx
      .select(asked(sql`${stagedRuns.interpretation_config}`))
      .from(stagedRuns)
      .where(inArray(stagedRuns.status, ["pending", "running"])),
    tx
      .select(asked(sql`${stagedBackfills.interpretation_config}`))
      .from(stagedBackfills)
      .where(noneOf(stagedBackfills.status, ["promoted", "rolled_back"])),
  ).as("configs");
  const name = sql<string>`model_name`;
  const [model] = await valuesOf(
    tx
      .select({ name })
      .from(configs)
      .crossJoin(sql`unnest(array[${configs.asked} ->> 'model', ${configs.asked} ->> 'embedding_model']) ${name}`)
      .where(and(isNotNull(name), noneOf(name, allowed)))
      .limit(1),
  );
  if (model === undefined) return;
  const message = `The archive asks for the model ${quoted(model)}. Add it to the server's LARDER_MODELS to import it.`;
  throw new LarderError("MODEL_NOT_ALLOWED", message);
}
