import type { Config } from "../../../base/config/config.ts";
import { announceAccessChange } from "../../../net/hosts/site-access.ts";
import type { Tx } from "../../../platform/db/transaction.ts";
import { quoted } from "../read/unpack.ts";
import { addCount, addProblem, type ImportReport } from "../report.ts";
import { CARRIED, hasId, type Table } from "../tables.ts";
import { admitTakedowns } from "./blocked.ts";
import { lockBlobs } from "./import-blobs.ts";
import { mapIds } from "./map-ids.ts";
import { lockKnown, mergeItems, mergeSources, repairEntities } from "./merge-known.ts";
import { resetUnfinished, resumeWork } from "./resume.ts";

const TAKEDOWN_TABLES = ["takedowns", "blocks"];

/** Adds the staged rows that the tenant lacks, and records the work that is left to do on them. */
export async function commitRows(tx: Tx, config: Config, report: ImportReport): Promise<void> {
  await lockBlobs(tx);
  await mapIds(tx);
  await lockKnown(tx);
  await reportRivals(tx, report);
  await resetUnfinished(tx, config);
  // The log of an item that the tenant has tells how things stand here.
  await tx.run("delete from staged_events e using staged_items i where i.id = e.item_id and i.known");
  await tx.run("delete from staged_robots_exceptions where url_prefix in (select url_prefix from robots_exceptions)");

  for (const table of CARRIED) {
    if (table.name !== "blobs" && !TAKEDOWN_TABLES.includes(table.name)) await insertNew(tx, table, report);
  }
  await repairEntities(tx);
  addCount(report.updated, "sources", await mergeSources(tx));
  addCount(report.updated, "items", await mergeItems(tx));
  await resumeWork(tx, config);
  if (report.added.robots_exceptions) await announceAccessChange(tx);

  await admitTakedowns(tx, report);
  for (const table of CARRIED) if (TAKEDOWN_TABLES.includes(table.name)) await insertNew(tx, table, report);
}

async function insertNew(tx: Tx, table: Table, report: ImportReport): Promise<void> {
  const { name } = table;
  const columns = table.columns.map((column) => `"${column}"`).join(", ");
  const [more, values] = name === "takedowns" ? [", blob_ids", ", '[]'"] : ["", ""];
  // A row that others refer to must never be dropped quietly: its id could then name another tenant's row.
  const isLeaf = !hasId(table) || name === "artifacts";
  const added = await tx.run(
    `insert into ${name} (${columns}${more}) select ${columns}${values} from staged_${name} where not known order by line
     ${isLeaf ? "on conflict do nothing" : ""}`,
  );
  addCount(report.added, name, added);
}

/** Runs name prompts and schemas by version, so two texts under one version cannot both be kept. */
async function reportRivals(tx: Tx, report: ImportReport): Promise<void> {
  const rivals = await tx.rows<{ what: string; name: string; version: number }>(
    `select 'prompt' as what, name, version from staged_prompts s join prompts t using (name, version)
       where s.instructions <> t.instructions
     union all select 'schema', name, version from staged_entity_schemas s join entity_schemas t using (name, version)
       where (s.json_schema, s.identity_fields, s.merge_strategies) <> (t.json_schema, t.identity_fields, t.merge_strategies)`,
  );
  for (const { what, name, version } of rivals) {
    const message = `Version ${version} of the ${what} ${quoted(name)} differs from this tenant's, which was kept. The archive's can be saved as a new version.`;
    addProblem(report, "VERSION_DIFFERS", message);
  }
}
