import { pipeline } from "node:stream";
import { createGzip } from "node:zlib";
import { and, eq, getTableColumns, gte, isNull, sql } from "drizzle-orm";
import { FEED_ENTRY } from "../../base/mime/types.ts";
import { version } from "../../base/package-paths.ts";
import type { Context } from "../../platform/context/context.ts";
import { NIL_ID, newId } from "../../platform/db/ids.ts";
import { assets } from "../../platform/db/schema/assets.ts";
import type { BlobRow } from "../../platform/db/schema/blobs.ts";
import { blobs, sources } from "../../platform/db/schema/blobs.ts";
import type { CaptureRow } from "../../platform/db/schema/items.ts";
import { captures, items } from "../../platform/db/schema/items.ts";
import { coalesce, noneOf, truthOf } from "../../platform/db/sql.ts";
import { withoutCredentials } from "../archive/credentials.ts";
import { bytesOf, openLiveBlob } from "../archive/write/open-live-blob.ts";

type Chunks = AsyncIterable<Buffer> | Buffer[];
type Header = Record<string, string | number | null | undefined>;

type Fetch = "id" | "item_id" | "source_id" | "final_url" | "declared_type" | "etag" | "last_modified" | "fetched_at";

/** A capture, or an asset in the shape of one. */
interface StoredCapture extends Pick<CaptureRow, Fetch> {
  url: string | null;
  original_filename: string | null;
  mime: string;
  whole: boolean;
  blob: BlobRow;
  /** For an asset: the fields that tie it to its page. */
  ofPage?: Header;
}

const PAGE = 500;

const MAY_BE_SERVED = and(
  isNull(items.deleted_at),
  isNull(items.released_at),
  noneOf(coalesce(sources.scan_status, "clean"), ["pending", "infected"]),
);

/** Every capture and asset whose bytes may be served, as WARC 1.1. Compressed, each record is a gzip member, as replay tools need. */
export async function* exportWarc(context: Context, tenantId: string, compress: boolean): AsyncGenerator<Buffer> {
  for await (const record of records(context, tenantId)) {
    yield* compress ? pipeline(record, createGzip(), () => undefined) : record;
  }
}

async function* records(context: Context, tenantId: string): AsyncGenerator<AsyncIterable<Buffer>> {
  const info = Buffer.from(`software: Larder/${version}\r\nformat: WARC File Format 1.1\r\n`);
  const about = { "WARC-Record-ID": urnOf(newId()), "WARC-Date": new Date().toISOString() };
  yield record({ "WARC-Type": "warcinfo", ...about, "Content-Type": "application/warc-fields" }, info);

  yield* fetches(context, (after) => read(context, tenantId, after));
  yield* fetches(context, (after) => readAssets(context, tenantId, after));
}

/** Bytes that are the same as the last record's, for the same item or asset, are written as a revisit of it. */
async function* fetches(
  context: Context,
  readAfter: (last?: StoredCapture) => Promise<StoredCapture[]>,
): AsyncGenerator<AsyncIterable<Buffer>> {
  let original: StoredCapture | undefined;
  for (let page = await readAfter(); page.length > 0; page = await readAfter(page.at(-1))) {
    for (const capture of page) {
      const isSameUse = capture.ofPage !== undefined || (capture.url !== null && original?.item_id === capture.item_id);
      if (isSameUse && original?.source_id === capture.source_id) {
        yield revisit(capture, original);
        continue;
      }
      const stream = await openLiveBlob(context, capture.blob);
      if (!stream) continue;
      try {
        yield content(capture, bytesOf(capture.blob, stream));
      } finally {
        stream.destroy();
      }
      original = capture.whole ? capture : undefined;
    }
  }
}

function read({ db }: Context, tenantId: string, after?: StoredCapture): Promise<StoredCapture[]> {
  const [itemId, captureId] = [after?.item_id ?? NIL_ID, after?.id ?? NIL_ID];
  // The first condition is implied by the second, and lets Postgres use the index.
  const comesNext = and(gte(items.id, itemId), sql`${[captures.item_id, captures.id]} > (${itemId}, ${captureId})`);
  return db.tenant(tenantId, (tx) =>
    tx
      .select({
        ...getTableColumns(captures),
        url: items.url,
        original_filename: items.original_filename,
        mime: sources.mime,
        whole: truthOf(eq(sources.raw_store_mode, "full")),
        blob: blobs,
      })
      .from(items)
      .innerJoin(captures, eq(captures.item_id, items.id))
      .innerJoin(sources, eq(sources.id, captures.source_id))
      .innerJoin(blobs, eq(blobs.id, sources.blob_id))
      .where(and(comesNext, MAY_BE_SERVED))
      .orderBy(items.id, captures.id)
      .limit(PAGE),
  );
}

async function readAssets({ db }: Context, tenantId: string, after?: StoredCapture): Promise<StoredCapture[]> {
  const [sourceId, assetId] = [after?.source_id ?? NIL_ID, after?.id ?? NIL_ID];
  const comesNext = and(
    gte(assets.source_id, sourceId),
    sql`${[assets.source_id, assets.id]} > (${sourceId}, ${assetId})`,
  );
  const rows = await db.tenant(tenantId, (tx) =>
    tx
      .select({ asset: assets, item_url: items.url, mime: sources.mime, blob: blobs })
      .from(assets)
      .innerJoin(items, eq(items.id, assets.item_id))
      .innerJoin(sources, eq(sources.id, assets.source_id))
      .innerJoin(blobs, eq(blobs.id, sources.blob_id))
      .where(and(comesNext, MAY_BE_SERVED))
      .orderBy(assets.source_id, assets.id)
      .limit(PAGE),
  );
  return rows.map(({ asset, item_url, mime, blob }) => ({
    ...{ ...asset, mime, blob, original_filename: null, whole: true },
    // Replay tools look an asset up by the URL that its page names, wherever that led.
    final_url: asset.url,
    fetched_at: asset.fetched_at ?? asset.created_at,
    ofPage: {
      "Larder-Item-URI": withoutCredentials(item_url),
      "Larder-Asset-Of": urnOf(asset.capture_id),
      "Larder-Asset-Role": asset.lead ? "lead" : asset.role,
      "Larder-Asset-Position": asset.position,
      "Larder-Final-URI": asset.final_url === asset.url ? null : asset.final_url,
    },
  }));
}

function content(capture: StoredCapture, bytes: Chunks): AsyncIterable<Buffer> {
  const header = { ...headerOf(capture), "WARC-Truncated": capture.whole ? null : "length" };
  const payload = { size: capture.blob.size, bytes };
  // A feed's entry is not what its URL answered.
  return capture.url === null || capture.mime === FEED_ENTRY
    ? record({ "WARC-Type": "resource", ...header, "Content-Type": capture.mime }, Buffer.alloc(0), payload)
    : record({ "WARC-Type": "response", ...header }, httpHead(capture), payload);
}

function revisit(capture: StoredCapture, original: StoredCapture): AsyncIterable<Buffer> {
  const refers = {
    "WARC-Profile": "http://netpreserve.org/warc/1.1/revisit/identical-payload-digest",
    "WARC-Refers-To": urnOf(original.id),
    "WARC-Refers-To-Target-URI": targetOf(original),
    "WARC-Refers-To-Date": original.fetched_at,
  };
  return record({ "WARC-Type": "revisit", ...headerOf(capture), ...refers }, httpHead(capture));
}

function headerOf(capture: StoredCapture): Header {
  const askedFor = withoutCredentials(capture.url);
  return {
    "WARC-Record-ID": urnOf(capture.id),
    "WARC-Date": capture.fetched_at,
    "WARC-Target-URI": targetOf(capture),
    "Larder-Item-URI": askedFor === targetOf(capture) ? null : askedFor,
    ...capture.ofPage,
    "WARC-Payload-Digest": `sha256:${capture.blob.hash}`,
    "Content-Type": "application/http; msgtype=response",
  };
}

function targetOf({ url, final_url, item_id, original_filename }: StoredCapture): string | null {
  if (url === null) return `file:///${item_id}/${encodeURIComponent(original_filename ?? "")}`;
  return withoutCredentials(final_url ?? url)?.replace(/#.*/, "") ?? null;
}

/** Larder keeps the decoded body and these headers, so the answer is put together from them. */
function httpHead({ declared_type, mime, blob, etag, last_modified }: StoredCapture): Buffer {
  const header = { "Content-Type": declared_type ?? mime, "Content-Length": blob.size };
  return Buffer.from(lines("HTTP/1.1 200 OK", { ...header, ETag: etag, "Last-Modified": last_modified }), "latin1");
}

async function* record(
  header: Header,
  head: Buffer,
  payload?: { size: number; bytes: Chunks },
): AsyncGenerator<Buffer> {
  const length = head.length + (payload?.size ?? 0);
  yield Buffer.concat([Buffer.from(lines("WARC/1.1", { ...header, "Content-Length": length })), head]);
  yield* payload?.bytes ?? [];
  yield Buffer.from("\r\n\r\n");
}

/** A value stays on its line, also once it is written as Latin-1. */
function lines(first: string, header: Header): string {
  const given = Object.entries(header).filter(([, value]) => value !== null && value !== undefined);
  const fields = given.map(([name, value]) => `${name}: ${String(value).replace(/[^\x20-\x7e\xa0-\xff]/g, " ")}`);
  return [first, ...fields, "", ""].join("\r\n");
}

function urnOf(id: string): string {
  return `<urn:uuid:${id}>`;
}
