import { and, eq, getTableColumns, inArray, lt, lte } from "drizzle-orm";
import { LarderError, notFound } from "../base/errors/larder-error.ts";
import type { Context } from "../platform/context/context.ts";
import { randomSecret } from "../platform/context/data-folder.ts";
import { isId, sha256 } from "../platform/db/ids.ts";
import type { LinkRow } from "../platform/db/schema/attachments.ts";
import { links } from "../platform/db/schema/attachments.ts";
import type { BlobRow, SourceRow } from "../platform/db/schema/blobs.ts";
import type { ItemRow } from "../platform/db/schema/items.ts";
import { captures } from "../platform/db/schema/items.ts";
import { artifacts } from "../platform/db/schema/runs.ts";
import { ago, CLOCK, fromNow, NOW, one, truthOf, valuesOf } from "../platform/db/sql.ts";
import type { Tx } from "../platform/db/transaction.ts";
import { type Artifact, findArtifact } from "../record/artifacts/read.ts";
import type { Replayable } from "../record/assets/stored-page.ts";
import { assetOfPage, storedPage } from "../record/assets/stored-page.ts";
import { attachedSource, getAttachment } from "../record/items/attachments.ts";
import { getKeptCapture } from "../record/items/capture-history.ts";
import { assertHoldsBytes, itemArtifact, picturedSource, shownSource, shownText } from "../record/items/content.ts";
import { getItem } from "../record/items/get-item.ts";
import { getSource, originalBlob, thumbnailBlob } from "../record/sources/original.ts";

export const LINK_TARGETS =
  "file, page, rendered, thumbnail, text, markdown, capture:ID, page:CAPTURE_ID, attachment:ID or artifact:NAME";

/** An expired link is kept this long, so that a late visitor is told that it expired. */
const KEEP_EXPIRED_MS = 86_400_000;

type Binding = Pick<LinkRow, "serves"> &
  Partial<Pick<LinkRow, "source_id" | "capture_id" | "attachment_id" | "artifact_id">>;

export type Linked =
  | { artifact: Artifact }
  | { thumbnail: BlobRow }
  | { source: SourceRow; blob: BlobRow; item: Pick<ItemRow, "id" | "original_filename" | "fields">; page?: Replayable };

/** The link's secret is random and stored hashed, so it reveals nothing and every machine can check it. */
export async function createLink(
  tx: Tx,
  itemId: string,
  target: string,
  lifetimeMs: number,
): Promise<{ secret: string; expires_at: string }> {
  const binding = await bind(tx, await getItem(tx, itemId), target);
  const secret = randomSecret();
  const expires_at = fromNow(lifetimeMs, CLOCK);
  const old = tx
    .select({ hash: links.hash })
    .from(links)
    .where(lt(links.expires_at, ago(KEEP_EXPIRED_MS)))
    .for("update", { skipLocked: true });
  await tx.delete(links).where(inArray(links.hash, old));
  const link = await one(
    tx
      .insert(links)
      .values({ hash: sha256(secret), item_id: itemId, expires_at, ...binding })
      .returning(),
  );
  // A link that would not work is refused now, with the error that its visitor would get.
  await resolve(tx, link);
  return { secret, expires_at: link.expires_at };
}

export async function followLink(context: Context, secret: string): Promise<Linked> {
  const link = await findLink(context, secret);
  return context.db.tenant(link.tenant_id, (tx) => resolve(tx, link), { snapshot: true });
}

/** A link to a page also serves that page's assets, for as long as it serves the page. */
export async function followLinkToAsset(
  context: Context,
  secret: string,
  assetId: string,
): ReturnType<typeof assetOfPage> {
  const { tenant_id, item_id, capture_id } = await findLink(context, secret);
  if (capture_id === null) throw notFound("stored asset", assetId);
  const read = async (tx: Tx): ReturnType<typeof assetOfPage> => {
    assertHoldsBytes(await getItem(tx, item_id));
    return assetOfPage(tx, { item_id, capture_id }, assetId);
  };
  return context.db.tenant(tenant_id, read, { snapshot: true });
}

async function findLink({ db }: Context, secret: string): Promise<LinkRow> {
  const [link] = await db.system((tx) =>
    tx
      .select({ ...getTableColumns(links), expired: truthOf(lte(links.expires_at, NOW)) })
      .from(links)
      .where(eq(links.hash, sha256(secret))),
  );
  if (!link)
    throw new LarderError("NOT_FOUND", "This link is not valid, or has been ended. Ask for a new one.", {
      status: 404,
    });
  if (link.expired) {
    throw new LarderError("LINK_EXPIRED", "This link has expired. Ask for a new one.", { status: 410 });
  }
  return link;
}

async function bind(tx: Tx, item: ItemRow, target: string): Promise<Binding> {
  const [, kind, name = ""] = /^(\w+)(?:[:/](.+))?$/s.exec(target) ?? [];
  if (kind === "file" || kind === "original" || kind === "rendered") {
    return {
      serves: "original",
      source_id: (await shownSource(tx, item, kind === "rendered" ? "rendering" : "original")).id,
    };
  }
  if (kind === "page" && (name === "" || isId(name))) {
    const shown = name === "" ? item : (await getKeptCapture(tx, name)).item;
    if (shown.id !== item.id) throw notFound("capture with bytes", name);
    const source = await shownSource(tx, shown, "rendering");
    // Any other file is shown as it is.
    if (source.mime !== "text/html") return { serves: "original", source_id: source.id };
    return { serves: "page", source_id: source.id, capture_id: shown.capture_id };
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
    const [source_id] = await valuesOf(
      tx
        .select({ id: captures.source_id })
        .from(captures)
        .where(and(eq(captures.id, name), eq(captures.item_id, item.id))),
    );
    if (!source_id) throw notFound("capture with bytes", name);
    return { serves: "original", source_id };
  }
  throw new LarderError("INVALID_REQUEST", `"${target}" is not a target. Use ${LINK_TARGETS}.`, { status: 400 });
}

async function resolve(tx: Tx, link: LinkRow): Promise<Linked> {
  const item = assertHoldsBytes(await getItem(tx, link.item_id));
  if (link.artifact_id !== null) {
    const { run_id, name } = await one(
      tx
        .select({ run_id: artifacts.run_id, name: artifacts.name })
        .from(artifacts)
        .where(eq(artifacts.id, link.artifact_id)),
    );
    const artifact = await findArtifact(tx, run_id ? { run_id } : { item_id: item.id }, name);
    if (!artifact) throw notFound("artifact", name);
    return { artifact };
  }
  if (link.source_id === null) throw new Error("A link has neither an artifact nor a source.");
  const source = await getSource(tx, link.source_id);
  if (link.serves === "thumbnail") return { thumbnail: await thumbnailBlob(tx, source) };
  const attachment = link.attachment_id && (await getAttachment(tx, item.id, link.attachment_id));
  const named = attachment ? { id: attachment.id, original_filename: attachment.filename, fields: {} } : item;
  const page = link.capture_id === null ? undefined : await storedPage(tx, link.capture_id, source);
  return { source, blob: await originalBlob(tx, source), item: named, page };
}
