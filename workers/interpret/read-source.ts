import { GiveUp, Postpone } from "../../shared/base/errors/step-errors.ts";
import type { ParsedDocument, ParseRequest } from "../../shared/formats/document.ts";
import { parsersOf } from "../../shared/formats/process-parsers.ts";
import { readBlob } from "../../shared/platform/blobs/read.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import type { RunConfig } from "../../shared/platform/db/json/run-config.ts";
import type { BlobRow, SourceRow } from "../../shared/platform/db/schema/blobs.ts";
import { selectorsOf } from "../../shared/record/runs/selectors.ts";
import type { StartedRun } from "./start-runs.ts";

const UNSTORED_WAIT_MS = 5000;

const NOT_KEPT: ParsedDocument = {
  title: null,
  author: null,
  published_at: null,
  language: null,
  lead_image_url: null,
  text: "",
  markdown: null,
  pages: [],
  metadata: {},
  completeness: "metadata_only",
  skipped: ["The original was not kept whole."],
  summary: null,
  keywords: [],
};

export interface Readable {
  source: SourceRow & Pick<StartedRun["source"], "url" | "filename"> & Partial<Pick<StartedRun["source"], "options">>;
  blob: BlobRow | undefined;
  laterPages?: ParseRequest["laterPages"];
}

/** Interpretation reads stored bytes only, verified against their hash. */
export async function readSource(
  context: Context,
  { source, blob, laterPages }: Readable,
  config: RunConfig,
): Promise<ParsedDocument> {
  if (source.storage_deleted_at !== null) {
    throw new GiveUp(
      "BYTES_GONE",
      "The bytes were collected before this run began. Refetch the item or upload it again.",
    );
  }
  // A locked or damaged file fails alike at any size, though its sample alone would not show why.
  if (source.preview?.refusal) throw new GiveUp(source.preview.refusal.code, source.preview.refusal.message);
  const truncated = source.raw_store_mode === "partial";
  // The start of a binary file says less than what was learnt while it was whole.
  if (!blob || (truncated && source.preview?.completeness)) return { ...NOT_KEPT, ...source.preview };
  if (blob.status !== "uploaded")
    throw new Postpone("STORAGE_PENDING", "The bytes are not stored yet.", UNSTORED_WAIT_MS);
  const bytes = await readBlob(context, blob);
  const { mime, declared_type: declaredType, url, filename } = source;
  const { ocr_languages: itemLanguages, interpretation_config: itemConfig } = source.options ?? {};
  // A backfill that names no languages keeps those that the item was added with.
  const ocrLanguages = config.ocr_languages ?? itemLanguages ?? itemConfig?.ocr_languages ?? undefined;
  return parsersOf(context).parse({
    content: { bytes },
    mime,
    declaredType,
    url,
    filename,
    truncated,
    ocrLanguages,
    laterPages,
    selectors: selectorsOf(config),
  });
}
