import { z } from "zod";
import { LarderError, messageOf } from "../../base/errors/larder-error.ts";

export const FORMAT = "larder-archive";
/** Rises with each table or column that is added. Every release reads every earlier version. */
export const FORMAT_VERSION = 2;
export const MANIFEST_PATH = "manifest.json";
export const MAX_MANIFEST_BYTES = 16 * 2 ** 20;

const amount = z.int().min(0);

/** What an import relies on. The rest of a manifest is there for people. */
const manifestSchema = z.object({
  tables: z.record(z.string(), z.object({ rows: amount, bytes: amount, hash: z.string() })),
  /** The files that an export was told to go on without. */
  damaged: z.array(z.string()).default([]),
});
export type Manifest = z.infer<typeof manifestSchema>;
export type TableSummary = Manifest["tables"][string];

export function invalidArchive(fault: string): LarderError {
  return new LarderError("INVALID_ARCHIVE", `${fault} Nothing was imported. Use another copy, or export it again.`);
}

export function parseManifest(bytes: Uint8Array): Manifest {
  const given = parseObject(bytes);
  if (given?.format !== FORMAT) throw invalidArchive(`${MANIFEST_PATH} is not the manifest of a Larder archive.`);
  const { version } = given;
  if (typeof version !== "number" || !Number.isInteger(version) || version < 1) {
    throw invalidArchive(`${MANIFEST_PATH} has no whole number as its version.`);
  }
  if (version > FORMAT_VERSION) {
    const message = `The archive has format version ${version}, and this release reads up to version ${FORMAT_VERSION}. Upgrade Larder to import it.`;
    throw new LarderError("ARCHIVE_TOO_NEW", message, { details: { version } });
  }
  const parsed = manifestSchema.safeParse(given);
  if (!parsed.success) throw invalidArchive(`${MANIFEST_PATH} is not valid: ${firstIssue(parsed.error)}.`);
  return parsed.data;
}

export function firstIssue({ issues: [issue] }: z.ZodError): string {
  return [issue?.path.join("."), issue?.message].filter(Boolean).join(": ").slice(0, 300);
}

/** An editor may have saved the manifest with a byte-order mark, or as UTF-16. */
function parseObject(bytes: Uint8Array): Record<string, unknown> | undefined {
  const encoding = bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8";
  try {
    return JSON.parse(new TextDecoder(encoding).decode(bytes)) ?? undefined;
  } catch (error) {
    throw invalidArchive(`${MANIFEST_PATH} is not JSON (${messageOf(error)}).`);
  }
}
