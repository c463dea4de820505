import type { Document, Format } from "@firecrawl/anydoc-wasm";
import CFB from "cfb";
import { DOC, PPT, XLS } from "../../../base/mime/types.ts";
import { encrypted, type Findings, type Input } from "../../input.ts";
import { openingHeading } from "../../prose/properties.ts";
import { plainOf, renderMarkup } from "../markup.ts";
import { renderSheets, type Sheet } from "../sheets.ts";
import { EMBEDDED_OBJECTS, hiddenSheets, unreadPictures } from "../unread.ts";
import { cellsOf, convert, htmlOf } from "./anydoc.ts";
import { surveyDoc } from "./doc.ts";
import { surveyPpt } from "./ppt.ts";
import { propertiesOf } from "./properties.ts";
import { type Survey, withStandIns } from "./stand-ins.ts";
import { surveyXls } from "./xls.ts";

const FORMATS: Record<string, [Format, (stream: (name: string) => Buffer) => Survey] | undefined> = {
  [DOC]: ["doc", surveyDoc],
  [XLS]: ["xlsx", surveyXls],
  [PPT]: ["ppt", surveyPpt],
};
const SHIFTS_LOST = "Raised or lowered text may have run into the numbers beside it. Save the file in a newer format.";

/** The container of Office before 2007, which is also what a newer Office file becomes once it has a password. */
export async function readCompoundFile(input: Input): Promise<Findings> {
  const bytes = await input.bytes();
  const [format, survey] = FORMATS[input.mime] ?? [];
  if (!format || !survey) {
    if (bytes.includes(Buffer.from("EncryptedPackage", "utf16le"))) throw encrypted();
    if (CFB.read(bytes, { type: "buffer" }).FullPaths.length < 2) throw new Error("its directory is missing");
    return { completeness: "metadata_only", skipped: ["Larder has no reader for what this compound file holds."] };
  }
  const document = convert(bytes, format);
  const file = CFB.read(Buffer.from(bytes), { type: "buffer" });
  const stream = (name: string): Buffer => {
    const entry = CFB.find(file, `/${name}`);
    if (entry && !Buffer.isBuffer(entry.content)) entry.content = Buffer.from(entry.content ?? []);
    return (entry?.content as Buffer | undefined) ?? Buffer.alloc(0);
  };
  const { shifted, skipped, sheets = [] } = orUnsure(() => survey(stream));
  const marked = withStandIns(document, shifted, () => convert(written(file), format));
  const { document: read, restore } = marked ?? { document, restore: String };
  const content: Findings =
    format === "xlsx"
      ? renderSheets(sheetsOf(read, restore, sheets.find((sheet) => !sheet.isHidden)?.name ?? ""))
      : renderMarkup(restore(htmlOf(read)));
  const properties = propertiesOf(stream("\x05SummaryInformation"));
  return {
    ...content,
    ...properties,
    title: properties.title ?? (format === "xlsx" ? content.title : openingHeading(content.text ?? "")),
    skipped: [
      ...skipped,
      ...(marked ? [] : [SHIFTS_LOST]),
      ...hiddenSheets(sheets.flatMap((sheet) => (sheet.isHidden ? sheet.name : []))),
      ...(file.FullPaths.some((path) => /\/(?:ObjectPool\/_\d+|MBD\w+)\/./.test(path)) ? [EMBEDDED_OBJECTS] : []),
      ...unreadPictures(
        content.text ?? "",
        document.assets.map(({ data }) => data.length),
      ),
    ],
  };
}

/** anydoc wants a sector for each entry of the allocation table, of which cfb leaves the unused ones unwritten. */
function written(file: CFB.CFB$Container): Buffer {
  const bytes: Buffer = CFB.write(file, { type: "buffer" });
  return Buffer.concat([bytes], Math.max(bytes.length, 512 + bytes.readUInt32LE(44) * 128 * 512));
}

/** anydoc has read the text by now, so records that break off here cost only what the survey would add. */
function orUnsure(survey: () => Survey): Survey {
  try {
    return survey();
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    return { shifted: [], skipped: [SHIFTS_LOST] };
  }
}

/** anydoc gives a table for each sheet, under a heading with its name unless it is the only one. */
function sheetsOf({ blocks }: Document, restore: (html: string) => string, onlyName: string): Sheet[] {
  return blocks.flatMap(({ table }, index) => {
    const name = blocks[index - 1]?.content?.map((inline) => inline.text).join("") ?? onlyName;
    const textOf = (html: string): string => plainOf(restore(html).replace(/<br>|<\/p>/g, " "));
    return table ? { name, rows: cellsOf(table).map((row) => row.map(textOf)) } : [];
  });
}
