import { readFile } from "node:fs/promises";
import { codeOf } from "../../base/errors/larder-error.ts";
import { resolveWebUrl } from "../../base/urls/identity.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { urlHashOf } from "../../record/pipeline/add-urls.ts";
import { parseDigest } from "../archive/digests.ts";
import type { Workspace } from "../archive/workspace.ts";
import { dateOf, type Fields, uriOf } from "./fields.ts";
import { idEndingOf } from "./record-capture.ts";

/** Notes, on disk, the source of a record that a later revisit may name by its id or by its payload's digest. */
export async function noteOriginal(workspace: Workspace, fields: Fields, sourceId: string): Promise<void> {
  for (const name of [uriOf(fields, "warc-record-id"), fields.get("warc-payload-digest")]) {
    if (name) await workspace.write(name, sourceId);
  }
}

/** The source that a revisit repeats, from this file or an earlier import, locked. Undefined if its bytes are not held. */
export async function lockOriginal(
  tx: Tx,
  workspace: Workspace,
  fields: Fields,
  url: string,
): Promise<string | undefined> {
  const refersTo = uriOf(fields, "warc-refers-to");
  const digest = fields.get("warc-payload-digest");
  const noted = (await readNote(workspace, refersTo)) ?? (await readNote(workspace, digest));
  const target = resolveWebUrl(uriOf(fields, "warc-refers-to-target-uri") ?? url) ?? url;
  const [id] = await tx.ids(
    `select id from sources where storage_deleted_at is null and id = coalesce($1,
       (select id from sources where content_hash = $2),
       (select source_id from captures where item_id = (select id from items where url_hash = $3) and source_id is not null
          and (right(id::text, 12) = $4 or fetched_at = $5) order by right(id::text, 12) = $4 desc limit 1))
     for no key update`,
    [
      noted,
      parseDigest(digest ?? "")?.hex,
      urlHashOf(target),
      idEndingOf(tx.tenantId, refersTo ?? ""),
      dateOf(fields, "warc-refers-to-date"),
    ],
  );
  return id;
}

async function readNote(workspace: Workspace, name: string | undefined): Promise<string | undefined> {
  if (!name) return undefined;
  return readFile(workspace.pathOf(name), "utf8").catch((error) =>
    codeOf(error) === "ENOENT" ? undefined : Promise.reject(error),
  );
}
