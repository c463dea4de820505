import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { codeOf, LarderError, messageOf } from "../../base/errors/larder-error.ts";
import { type Chunks, peek } from "../../net/http/body.ts";
import { recordAudit } from "../../platform/audit.ts";
import type { Context } from "../../platform/context/context.ts";
import { emitEvents } from "../../record/events/emit.ts";
import { importWarc } from "../warc/import-warc.ts";
import { ExpansionMeter } from "./expansion.ts";
import { importArchive } from "./import-archive.ts";
import type { ImportReport } from "./report.ts";
import { Workspace } from "./workspace.ts";

const TAR_HEADER_BYTES = 512;
/** A download may have compressed a compressed file again. */
const MAX_GZIP_LAYERS = 2;

/** Imports an archive or a WARC, compressed or not. The bytes say which it is. */
export async function importFile(
  context: Context,
  { tenantId, actor }: { tenantId: string; actor: string },
  body: AsyncIterable<Uint8Array>,
  { interpret = true }: { interpret?: boolean | undefined } = {},
): Promise<ImportReport> {
  const meter = new ExpansionMeter(context.config);
  let { head, all } = await peek(meter.received(body), TAR_HEADER_BYTES);
  for (let layer = 0; layer < MAX_GZIP_LAYERS && head[0] === 0x1f && head[1] === 0x8b; layer++) {
    ({ head, all } = await peek(gunzip(all), TAR_HEADER_BYTES));
  }
  const isTar = head.toString("latin1", 257, 262) === "ustar";
  if (!isTar && !/^\s*WARC\/\d/.test(head.toString())) throw unknownFormat(head);

  const chunks = meter.unpacked(all, "container");
  const workspace = await Workspace.open(context);
  const report = await (isTar
    ? importArchive(context, tenantId, workspace, chunks)
    : importWarc({ context, tenantId, workspace, meter, interpret }, chunks)
  ).finally(() => workspace.close());
  const { format, added, updated } = report;
  if (Object.keys({ ...added, ...updated }).length > 0) {
    await context.db.tenant(tenantId, async (tx) => {
      await recordAudit(tx, actor, [{ action: "import.completed", details: { format, added, updated } }]);
      await emitEvents(tx, [{ type: "import.completed", data: { format, added, updated } }]);
    });
  }
  return report;
}

async function* gunzip(chunks: Chunks): Chunks {
  try {
    yield* pipeline(chunks, createGunzip({ chunkSize: 64 * 1024 }), () => undefined);
  } catch (error) {
    if (!codeOf(error)?.startsWith("Z_")) throw error;
    throw new LarderError("DAMAGED_FILE", `The file is cut short or damaged (${messageOf(error)}). Use another copy.`);
  }
}

function unknownFormat(head: Buffer): LarderError {
  const remedies: Record<string, string> = {
    PK: "Unzip it first",
    "\xff\xfe": "It was saved as UTF-16 text, as by PowerShell's `>`, which damages both. Use the original file",
  };
  const remedy = remedies[head.toString("latin1", 0, 2)] ?? "`larder add` takes other files and lists";
  const fault = head.length === 0 ? "is empty" : "is neither a Larder archive (.tar.gz) nor a WARC";
  return new LarderError("UNKNOWN_FORMAT", `The file ${fault}. ${remedy}.`, { status: 415 });
}
