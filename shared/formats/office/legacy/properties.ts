import { decodeText } from "../../../base/text/decode.ts";
import type { Findings } from "../../input.ts";
import { isoDate, realAuthor, realTitle } from "../../prose/properties.ts";

const PROPERTY = { codePage: 1, title: 2, author: 4, created: 12 };
const MS_FROM_1601_TO_1970 = 11_644_473_600_000;

/** The title, author and date in a compound file's summary stream. A damaged one gives none. */
export function propertiesOf(summary: Buffer): Pick<Findings, "title" | "author" | "published_at"> {
  try {
    const section = summary.subarray(summary.readUInt32LE(44));
    const values = new Map<number, Buffer>();
    for (let index = 0; index < section.readUInt32LE(4); index++) {
      values.set(section.readUInt32LE(8 + index * 8), section.subarray(section.readUInt32LE(12 + index * 8) + 4));
    }
    const contentType = `text/plain; charset=windows-${values.get(PROPERTY.codePage)?.readUInt16LE()}`;
    const text = (id: number): string | undefined => {
      const bytes = values.get(id)?.subarray(4).subarray(0, values.get(id)?.readUInt32LE());
      return bytes && decodeText(bytes, { contentType, kind: "text" }).text.replaceAll("\0", "");
    };
    const ticks = Number(values.get(PROPERTY.created)?.readBigUInt64LE() ?? 0);
    return {
      title: realTitle(text(PROPERTY.title)),
      author: realAuthor(text(PROPERTY.author)),
      published_at: isoDate(new Date(ticks / 10_000 - MS_FROM_1601_TO_1970)),
    };
  } catch (error) {
    if (error instanceof RangeError) return {};
    throw error;
  }
}
