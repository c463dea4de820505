import { LarderError, notFound } from "../base/errors/larder-error.ts";
import type { Context } from "../platform/context/context.ts";
import { randomSecret } from "../platform/context/data-folder.ts";
import { isId, sha256 } from "../platform/db/ids.ts";
import type { LinkRow } from "../platform/db/schema/attachments.ts";
import type { BlobRow, SourceRow } from "../platform/db/schema/blobs.ts";
import type { ItemRow } from "../platform/db/schema/items.ts";
import type { ArtifactRow } from "../platform/db/schema/runs.ts";
import type { Tx } from "../platform/db/transaction.ts";
import { type Artifact, findArtifact } from "../record/artifacts/read.ts";
import { attachedSource, getAttachment } from "../record/items/attachments.ts";
import { assertHoldsBytes, itemArtifact, picturedSource, shownSource, shownText } from "../record/items/content.ts";
import { getItem } from "../record/items/get-item.ts";
import { getSource, originalBlob, thumbnailBlob } from "../record/sources/original.ts";

export const LINK_TARGETS = "file, rendered, thumbnail, text, markdown, capture:ID, attachment:ID or artifact:NAME";

type Binding = Pick<LinkRow, "serves"> & Partial<Pick<LinkRow, "source_id" | "attachment_id" | "artifact_id">>;

export type Linked =
  | { artifact: Artifact }
  | { thumbnail: BlobRow }
  | { source: SourceRow; blob: BlobRow; item: Pick<ItemRow, "id" | "original_filename" | "fields"> };

/** The link's secret is random and stored hashed, so it reveals nothing and every machine can check it. */
export async function createLink(
  tx: Tx,
  itemId: string,
  target: string,
  lifetimeMs: number,
): Promise<{ secret: string; expires_at: string }> {
  const binding = await bind(tx, await getItem(tx, itemId), target);
  const secret = randomSecret();
  const expires_at = new Date(Date.now() + lifetimeMs).toISOString();
  // Kept a day past their time, so that a late visitor is told why.
  await tx.run(
    "delete from links where hash in (select hash from links where expires_at < now() - interval '1 day' for update skip locked)",
  );
  const [link] = await tx.insertRaw<LinkRow>(
    "links",
    [{ hash: sha256(secret), item_id: itemId, expires_at, ...binding }],
    "returning *",
  );
  // A link that would not work is refused now, with the same reason.
  await resolve(tx, link as LinkRow);
  return { secret, expires_at };
}

export async function followLink({ db }: Context, secret: string): Promise<Linked> {
  const link = await db.system((tx) => tx.row<LinkRow>("select * from links where hash = $1", [sha256(secret)]));
  if (!link)
    throw new LarderError("NOT_FOUND", "This link is not valid, or has been ended. Ask for a new one.", {
      status: 404,
    });
  if (Date.parse(link.expires_at) <= Date.now()) {
    throw new LarderError("LINK_EXPIRED", "This link has expired. Ask for a new one.", { status: 410 });
  }
  return db.tenant(link.tenant_id, (tx) => resolve(tx, link), { snapshot: true });
}

async function bind(tx: Tx, item: ItemRow, target: string): Promise<Binding> {
  const [, kind, name = ""] = /^(\w+)(?:[:/](.+))?$/s.exec(target) ?? [];
  if (kind === "file" || kind === "original" || kind === "rendered") {
    return {
      serves: "original",
      source_id: (await shownSource(tx, item, kind === "rendered" ? "rendering" : "original")).id,
    };
  }
  if (kind === "thumbnail") return { serves: "thumbnail", source_id: (await picturedSource(tx, item)).id };
  if (kind === "text" || kind === "markdown")
    return { serves: "artifact", artifact_id: (await shownText(tx, item, kind)).id };
  if (kind === "artifact") return { serves: "artifact", artifact_id: (await itemArtifact(tx, item, name)).id };
  if (kind === "attachment" && isId(name)) {
    const attachment = await getAttachment(tx, item.id, name);
    return { serves: "original", source_id: (await attachedSource(tx, attachment)).id, attachment_id: attachment.id };
  }
  if (kind === "capture" && isId(name)) {
    const [source_id] = await tx.ids("select source_id as id from captures where id = $1 and item_id = $2", [
      name,
      item.id,
    ]);
    if (!source_id) throw notFound("capture with bytes", name);
    return { serves: "original", source_id };
  }
  throw new LarderError("INVALID_REQUEST", `"${target}" is not a target. Use ${LINK_TARGETS}.`, { status: 400 });
}

async function resolve(tx: Tx, link: LinkRow): Promise<Linked> {
  const item = assertHoldsBytes(await getItem(tx, link.item_id));
  if (link.serves === "artifact") {
    const { run_id, name } = await tx.one<ArtifactRow>("select run_id, name from artifacts where id = $1", [
      link.artifact_id,
    ]);
    return { artifact: (await findArtifact(tx, run_id ? { run_id } : { item_id: item.id }, name)) as Artifact };
  }
  const source = await getSource(tx, link.source_id as string);
  if (link.serves === "thumbnail") return { thumbnail: await thumbnailBlob(tx, source) };
  const attachment = link.attachment_id && (await getAttachment(tx, item.id, link.attachment_id));
  const named = attachment ? { id: attachment.id, original_filename: attachment.filename, fields: {} } : item;
  return { source, blob: await originalBlob(tx, source), item: named };
}
