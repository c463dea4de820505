import type { SQL } from "drizzle-orm";
import { and, eq, inArray, ne, sql } from "drizzle-orm";
import type { PgTable } from "drizzle-orm/pg-core";
import { unionAll } from "drizzle-orm/pg-core";
import type { Config } from "../../../base/config/config.ts";
import { announceAccessChange } from "../../../net/hosts/site-access.ts";
import { blobs } from "../../../platform/db/schema/blobs.ts";
import { blocklist } from "../../../platform/db/schema/blocklist.ts";
import { entity_schemas } from "../../../platform/db/schema/entities.ts";
import { events } from "../../../platform/db/schema/events.ts";
import { robots_exceptions } from "../../../platform/db/schema/hosts.ts";
import { prompts } from "../../../platform/db/schema/models.ts";
import { artifacts } from "../../../platform/db/schema/runs.ts";
import { takedowns } from "../../../platform/db/schema/takedowns.ts";
import { changed, jsonb } from "../../../platform/db/sql.ts";
import type { Tx } from "../../../platform/db/transaction.ts";
import { quoted } from "../read/unpack.ts";
import { addCount, addProblem, type ImportReport } from "../report.ts";
import { CARRIED, columnOf, hasId, type Table } from "../tables.ts";
import { admitTakedowns } from "./blocked.ts";
import { lockBlobs } from "./import-blobs.ts";
import { mapIds } from "./map-ids.ts";
import { lockKnown, mergeItems, mergeSources, repairEntities } from "./merge-known.ts";
import { resetUnfinished, resumeWork } from "./resume.ts";
import { commaList, idsIn, nameOf, staged, stagedItems } from "./staging-tables.ts";

const TAKEDOWN_TABLES: PgTable[] = [takedowns, blocklist];

/** Adds the staged rows that the tenant lacks, and records the work that is left to do on them. */
export async function commitRows(tx: Tx, config: Config, report: ImportReport): Promise<void> {
  await lockBlobs(tx);
  await mapIds(tx);
  await lockKnown(tx);
  await reportVersionConflicts(tx, report);
  await resetUnfinished(tx, config);
  // An item that the tenant has keeps its own events, since the archive's may contradict its state here.
  const [stagedEvents, stagedExceptions] = [staged(events), staged(robots_exceptions)];
  await tx.delete(stagedEvents).where(inArray(stagedEvents.item_id, idsIn(stagedItems, stagedItems.known)));
  await tx
    .delete(stagedExceptions)
    .where(
      inArray(stagedExceptions.url_prefix, tx.select({ prefix: robots_exceptions.url_prefix }).from(robots_exceptions)),
    );

  for (const table of CARRIED) {
    if (table.own !== blobs && !TAKEDOWN_TABLES.includes(table.own)) await insertNew(tx, table, report);
  }
  await repairEntities(tx);
  addCount(report.updated, "sources", await mergeSources(tx));
  addCount(report.updated, "items", await mergeItems(tx));
  await resumeWork(tx, config);
  if (report.added.robots_exceptions) await announceAccessChange(tx);

  await admitTakedowns(tx, report);
  for (const table of CARRIED) if (TAKEDOWN_TABLES.includes(table.own)) await insertNew(tx, table, report);
}

async function insertNew(tx: Tx, table: Table, report: ImportReport): Promise<void> {
  const rows = staged(table.own);
  const copied = table.columns.map((name) => columnOf(rows, name));
  const [columns, values] =
    table.own === takedowns
      ? [
          [...copied, takedowns.blob_ids],
          [...copied, jsonb([])],
        ]
      : [copied, copied];
  // A row that others refer to must never be dropped quietly: its id could then name another tenant's row.
  const isLeaf = !hasId(table) || table.own === artifacts;
  const added = await changed(
    tx.execute(sql`insert into ${table.own} ${columns.map(nameOf)}
      select ${commaList(values)} from ${rows} where not ${rows.known} order by ${rows.line}
      ${isLeaf ? sql`on conflict do nothing` : undefined}`),
  );
  addCount(report.added, table.name, added);
}

/** Runs name prompts and schemas by version, so two texts under one version cannot both be kept. */
async function reportVersionConflicts(tx: Tx, report: ImportReport): Promise<void> {
  const [prompt, schema] = [staged(prompts), staged(entity_schemas)];
  const definitionOf = (of: typeof entity_schemas): SQL =>
    sql`${[of.json_schema, of.identity_fields, of.merge_strategies]}`;
  const conflicts = await unionAll(
    tx
      .select({ what: sql<string>`'prompt'`, name: prompts.name, version: prompts.version })
      .from(prompts)
      .innerJoin(prompt, and(eq(prompt.name, prompts.name), eq(prompt.version, prompts.version)))
      .where(ne(prompt.instructions, prompts.instructions)),
    tx
      .select({ what: sql<string>`'schema'`, name: entity_schemas.name, version: entity_schemas.version })
      .from(entity_schemas)
      .innerJoin(schema, and(eq(schema.name, entity_schemas.name), eq(schema.version, entity_schemas.version)))
      .where(ne(definitionOf(schema), definitionOf(entity_schemas))),
  );
  for (const { what, name, version } of conflicts) {
    const message = `Version ${version} of the ${what} ${quoted(name)} differs from this tenant's, which was kept. The archive's can be saved as a new version.`;
    addProblem(report, "VERSION_DIFFERS", message);
  }
}
