import { formatSize } from "../../base/config/units.ts";
import { LarderError } from "../../base/errors/larder-error.ts";
import { ByteReader } from "./byte-reader.ts";
import { type Fields, MAX_HEADER_BYTES, readFields } from "./fields.ts";

export interface WarcRecord {
  /** Counted from 1. */
  number: number;
  fields: Fields;
  /** To be read, or not, before the next record is asked for. */
  block: AsyncIterable<Buffer>;
}

const VERSION = /^WARC\/\d+\.\d+$/;

/** The records of an uncompressed WARC. Once one's length cannot be trusted no later one can be found, so that throws. */
export async function* readRecords(chunks: AsyncIterable<Buffer>): AsyncGenerator<WarcRecord> {
  const reader = new ByteReader(chunks);
  let version = await firstLine(reader);
  for (let number = 1; version !== undefined; number++) {
    const invalid = (fault: string): LarderError =>
      new LarderError("INVALID_WARC", `Record ${number} of the WARC ${fault}. Use another copy of the file.`);
    if (!VERSION.test(version)) throw invalid("does not start with a line such as WARC/1.1");
    const fields = await readFields(reader, "utf8");
    if (!fields) throw invalid(`has a header that is cut short or longer than ${formatSize(MAX_HEADER_BYTES)}`);
    const length = fields.get("content-length") ?? "";
    if (!/^\d{1,15}$/.test(length)) throw invalid("has no Content-Length");
    const end = reader.position + Number(length);
    let following: Promise<string | undefined> | undefined;
    async function* rest(): AsyncGenerator<Buffer> {
      yield* reader.bytes(end - reader.position);
      if (reader.position < end) throw invalid("is cut short");
      // Looked at before the block ends, so that a record of the wrong length is not kept as a whole one.
      following ??= firstLine(reader);
      const next = await following;
      if (next !== undefined && !"WARC/".startsWith(next.slice(0, 5))) {
        throw invalid("does not end where its Content-Length says, as happens when a WARC is edited or copied as text");
      }
    }
    const block = rest();
    yield { number, fields, block };
    // A decoder that failed may still have a read under way, which this waits for.
    await block.return(undefined);
    for await (const _unread of rest());
    version = await following;
  }
}

/** Passes over the blank lines between records. */
async function firstLine(reader: ByteReader): Promise<string | undefined> {
  const limit = reader.position + MAX_HEADER_BYTES;
  while (reader.position < limit) {
    const line = await reader.line(100);
    if (line.length === 0) return undefined;
    const text = line.toString().trim();
    if (text !== "") return text;
  }
  return "";
}
