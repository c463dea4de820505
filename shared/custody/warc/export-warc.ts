import { pipeline } from "node:stream";
import { createGzip } from "node:zlib";
import { version } from "../../base/package-paths.ts";
import type { Context } from "../../platform/context/context.ts";
import { NIL_ID, newId } from "../../platform/db/ids.ts";
import type { BlobRow } from "../../platform/db/schema/blobs.ts";
import type { CaptureRow } from "../../platform/db/schema/items.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { withoutCredentials } from "../archive/credentials.ts";
import { bytesOf, openLiveBlob } from "../archive/write/open-live-blob.ts";

type Chunks = AsyncIterable<Buffer> | Buffer[];
type Header = Record<string, string | number | null | undefined>;

interface Held extends CaptureRow {
  url: string | null;
  original_filename: string | null;
  mime: string;
  whole: boolean;
  blob: BlobRow;
}

const PAGE = 500;

/** Every capture whose bytes may be served, as WARC 1.1. Compressed, each record is a gzip member, as replay tools need. */
export async function* exportWarc(context: Context, tenantId: string, compress: boolean): AsyncGenerator<Buffer> {
  for await (const record of records(context, tenantId)) {
    yield* compress ? pipeline(record, createGzip(), () => undefined) : record;
  }
}

async function* records(context: Context, tenantId: string): AsyncGenerator<AsyncIterable<Buffer>> {
  const info = Buffer.from(`software: Larder/${version}\r\nformat: WARC File Format 1.1\r\n`);
  const about = { "WARC-Record-ID": urnOf(newId()), "WARC-Date": new Date().toISOString() };
  yield record({ "WARC-Type": "warcinfo", ...about, "Content-Type": "application/warc-fields" }, info);

  let original: Held | undefined;
  for (let page = await read(context, tenantId); page.length > 0; page = await read(context, tenantId, page.at(-1))) {
    for (const held of page) {
      if (held.url !== null && original?.item_id === held.item_id && original.source_id === held.source_id) {
        yield revisit(held, original);
        continue;
      }
      const stream = await openLiveBlob(context, held.blob);
      if (!stream) continue;
      try {
        yield content(held, bytesOf(held.blob, stream));
      } finally {
        stream.destroy();
      }
      original = held.whole ? held : undefined;
    }
  }
}

function read({ db }: Context, tenantId: string, after?: Held): Promise<Held[]> {
  const query = (tx: Tx): Promise<Held[]> =>
    tx.rows<Held>(
      `select c.*, i.url, i.original_filename, s.mime, s.raw_store_mode = 'full' as whole, to_json(b) as blob
       from items i join captures c on c.item_id = i.id join sources s on s.id = c.source_id join blobs b on b.id = s.blob_id
       where i.id >= $1 and (c.item_id, c.id) > ($1, $2) and i.deleted_at is null and i.released_at is null
         and coalesce(s.scan_status, 'clean') not in ('pending', 'infected') order by i.id, c.id limit ${PAGE}`,
      [after?.item_id ?? NIL_ID, after?.id ?? NIL_ID],
    );
  return db.tenant(tenantId, query);
}

function content(held: Held, bytes: Chunks): AsyncIterable<Buffer> {
  const header = { ...headerOf(held), "WARC-Truncated": held.whole ? null : "length" };
  const payload = { size: held.blob.size, bytes };
  return held.url === null
    ? record({ "WARC-Type": "resource", ...header, "Content-Type": held.mime }, Buffer.alloc(0), payload)
    : record({ "WARC-Type": "response", ...header }, httpHead(held), payload);
}

function revisit(held: Held, original: Held): AsyncIterable<Buffer> {
  const refers = {
    "WARC-Profile": "http://netpreserve.org/warc/1.1/revisit/identical-payload-digest",
    "WARC-Refers-To": urnOf(original.id),
    "WARC-Refers-To-Target-URI": targetOf(original),
    "WARC-Refers-To-Date": original.fetched_at,
  };
  return record({ "WARC-Type": "revisit", ...headerOf(held), ...refers }, httpHead(held));
}

function headerOf(held: Held): Header {
  const askedFor = withoutCredentials(held.url);
  return {
    "WARC-Record-ID": urnOf(held.id),
    "WARC-Date": held.fetched_at,
    "WARC-Target-URI": targetOf(held),
    "Larder-Item-URI": askedFor === targetOf(held) ? null : askedFor,
    "WARC-Payload-Digest": `sha256:${held.blob.hash}`,
    "Content-Type": "application/http; msgtype=response",
  };
}

function targetOf({ url, final_url, item_id, original_filename }: Held): string | null {
  if (url === null) return `file:///${item_id}/${encodeURIComponent(original_filename ?? "")}`;
  return withoutCredentials(final_url ?? url)?.replace(/#.*/, "") ?? null;
}

/** Larder keeps the decoded body and these headers, so the answer is put together from them. */
function httpHead({ declared_type, mime, blob, etag, last_modified }: Held): Buffer {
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
