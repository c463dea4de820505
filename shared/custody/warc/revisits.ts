import { readFile } from "node:fs/promises";
import { and, desc, eq, isNotNull, isNull, or, sql } from "drizzle-orm";
import { codeOf } from "../../base/errors/larder-error.ts";
import { resolveWebUrl } from "../../base/urls/identity.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import { captures, items } from "../../platform/db/schema/items.ts";
import { coalesce, scalar, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { urlHashOf } from "../../record/items/item-identity.ts";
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
  const hash = parseDigest(digest ?? "")?.hex;
  const date = dateOf(fields, "warc-refers-to-date");
  const itemId = scalar(
    tx
      .select({ id: items.id })
      .from(items)
      .where(eq(items.url_hash, urlHashOf(target))),
  );
  const isThatRecord = sql`right(${captures.id}::text, 12) = ${idEndingOf(tx.tenantId, refersTo ?? "")}`;
  const byCapture = scalar(
    tx
      .select({ id: captures.source_id })
      .from(captures)
      .where(
        and(
          eq(captures.item_id, itemId),
          isNotNull(captures.source_id),
          or(isThatRecord, date ? eq(captures.fetched_at, date) : undefined),
        ),
      )
      .orderBy(desc(isThatRecord))
      .limit(1),
  );
  const byHash = hash && scalar(tx.select({ id: sources.id }).from(sources).where(eq(sources.content_hash, hash)));
  const original = noted ?? (byHash ? coalesce(byHash, byCapture) : byCapture);
  const [id] = await valuesOf(
    tx
      .select({ id: sources.id })
      .from(sources)
      .where(and(eq(sources.id, original), isNull(sources.storage_deleted_at)))
      .for("no key update"),
  );
  return id;
}

async function readNote(workspace: Workspace, name: string | undefined): Promise<string | undefined> {
  if (!name) return undefined;
  return readFile(workspace.pathOf(name), "utf8").catch((error) =>
    codeOf(error) === "ENOENT" ? undefined : Promise.reject(error),
  );
}
