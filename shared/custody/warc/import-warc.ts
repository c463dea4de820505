import { codeOf, LarderError, messageOf, reasonOf } from "../../base/errors/larder-error.ts";
import { storableText } from "../../base/text/storable.ts";
import { resolveWebUrl } from "../../base/urls/identity.ts";
import { findBlocked, takenDown } from "../../platform/blocklist.ts";
import type { Context } from "../../platform/context/context.ts";
import { sha256 } from "../../platform/db/ids.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import { urlHashOf } from "../../record/items/item-identity.ts";
import { receiveFile } from "../../record/pipeline/receive-file.ts";
import { withoutCredentials } from "../archive/credentials.ts";
import type { ExpansionMeter } from "../archive/expansion.ts";
import { addCount, addProblem, emptyReport, type ImportReport } from "../archive/report.ts";
import type { Workspace } from "../archive/workspace.ts";
import { dateOf, type Fields, uriOf } from "./fields.ts";
import { importAsset } from "./import-asset.ts";
import { damagedRecord, type Payload, readPayload } from "./payload.ts";
import { readRecords, type WarcRecord } from "./read-records.ts";
import { type Crawled, findCaptured, recordCrawled } from "./record-capture.ts";
import { lockOriginal, noteOriginal } from "./revisits.ts";

export interface WarcImport {
  context: Context;
  tenantId: string;
  workspace: Workspace;
  meter: ExpansionMeter;
  interpret: boolean;
}

type RecordResult = { newItem: boolean } | { skipped: string } | { asset: true };

const WITH_CONTENT = new Set(["response", "resource", "revisit"]);
const SKIPS = new Map([
  ["TAKEN_DOWN", "blocked"],
  ["EMPTY_BODY", "empty"],
]);
const FAULTS_OF_ONE_RECORD = new Set(["DAMAGED_RECORD", "ORIGINAL_MISSING", "BAD_ENCODING", "TOO_LARGE"]);

/** Each record is committed by itself, and one that the tenant has is passed over, so running it again resumes it. */
export async function importWarc(job: WarcImport, chunks: AsyncIterable<Buffer>): Promise<ImportReport> {
  const report = emptyReport("warc");
  try {
    for await (const record of readRecords(chunks)) {
      if (WITH_CONTENT.has(record.fields.get("warc-type") ?? "")) await countRecord(job, record, report);
    }
  } catch (error) {
    if (!(error instanceof LarderError) || !report.added.captures) throw error;
    const kept = `Captures imported before that are kept (${report.added.captures}), and not added twice.`;
    const { code, message, status, retryAfterMs } = error;
    throw new LarderError(code, `${message} ${kept}`, { status, retryAfterMs, details: { added: report.added } });
  }
  return report;
}

async function countRecord(job: WarcImport, record: WarcRecord, report: ImportReport): Promise<void> {
  try {
    const result = await importRecord(job, record);
    if ("skipped" in result) return addCount(report.skipped, result.skipped);
    if ("asset" in result) return addCount(report.added, "assets");
    addCount(report.added, "items", Number(result.newItem));
    addCount(report.added, "captures");
  } catch (error) {
    const code = codeOf(error) ?? "";
    const skip = SKIPS.get(code);
    if (skip) return addCount(report.skipped, skip);
    if (!FAULTS_OF_ONE_RECORD.has(code)) throw error;
    const target = withoutCredentials(uriOf(record.fields, "warc-target-uri") ?? "")?.slice(0, 200);
    addProblem(report, reasonOf(error).code, `Record ${record.number} (${target}) was left out. ${messageOf(error)}`);
  }
}

async function importRecord(job: WarcImport, record: WarcRecord): Promise<RecordResult> {
  const { context, tenantId, workspace, meter, interpret } = job;
  const { fields } = record;
  const isRevisit = fields.get("warc-type") === "revisit";
  const target = uriOf(fields, "warc-target-uri") ?? "";
  const url = resolveWebUrl(target);
  const isFile = fields.get("warc-type") === "resource" && target.startsWith("file:");
  if (!url && !isFile) return { skipped: "not_a_web_address" };
  if (url?.pathname === "/robots.txt") return { skipped: "robots_txt" };
  if (fields.has("warc-segment-number")) return { skipped: "segmented" };
  if (fields.has("warc-truncated") && !isRevisit) return { skipped: "truncated" };

  const payload = await readPayload(record);
  const status = payload.status ?? 200;
  if (status !== 200 && status !== 203 && !(isRevisit && status === 304)) return { skipped: `status_${status}` };
  const crawled = describe(fields, payload, target, url);
  if (url && fields.has("larder-asset-of")) {
    const body = isRevisit ? undefined : meter.unpacked(payload.body, "bodies");
    return importAsset(context, tenantId, { fields, crawled, url, body });
  }
  const known = await context.db.tenant(tenantId, (tx) => findCaptured(tx, crawled));
  if (known) {
    if (!isRevisit) await noteOriginal(workspace, fields, known);
    return { skipped: "already_present" };
  }
  const urlHashes = [crawled.url, url].flatMap((each) => (each ? [urlHashOf(each)] : []));
  if (isRevisit) return importRevisit(job, fields, crawled, crawled.url ?? target, urlHashes);

  const how = { declaredType: crawled.facts.declared_type, name: target, priority: PRIORITY.bulk, urlHashes };
  const body = meter.unpacked(payload.body, "bodies");
  const { sourceId, result } = await receiveFile(context, tenantId, body, how, async (tx, { source }) => {
    // This is asked again under the source's lock, in case the same file is being imported twice at once.
    const result: RecordResult = (await findCaptured(tx, crawled))
      ? { skipped: "already_present" }
      : await recordCrawled(tx, context, crawled, source.id, interpret);
    return { sourceId: source.id, result };
  });
  await noteOriginal(workspace, fields, sourceId);
  return result;
}

function importRevisit(
  job: WarcImport,
  fields: Fields,
  crawled: Crawled,
  url: string,
  urlHashes: string[],
): Promise<RecordResult> {
  return job.context.db.tenant(job.tenantId, async (tx) => {
    if ((await findBlocked(tx, urlHashes)).size > 0) throw takenDown();
    const sourceId = await lockOriginal(tx, job.workspace, fields, url);
    if (sourceId === undefined) {
      const message = "It repeats a record whose bytes this tenant does not hold. Import the WARC with that one first.";
      throw new LarderError("ORIGINAL_MISSING", message);
    }
    if (await findCaptured(tx, crawled)) return { skipped: "already_present" };
    return recordCrawled(tx, job.context, crawled, sourceId, job.interpret);
  });
}

function describe(fields: Fields, { status, headers }: Payload, target: string, url: URL | null): Crawled {
  const fetched_at = dateOf(fields, "warc-date");
  if (fetched_at === undefined) throw damagedRecord("It has no valid WARC-Date.");
  const askedFor = url && resolveWebUrl(fields.get("larder-item-uri") ?? "");
  return {
    recordId: uriOf(fields, "warc-record-id") ?? sha256(JSON.stringify([...fields])),
    url: (askedFor ?? url)?.href ?? null,
    filename: url ? null : filenameOf(target),
    facts: {
      fetched_at,
      final_url: url?.href ?? null,
      fetch_status: status,
      declared_type: headers.get("content-type") ?? null,
      etag: headers.get("etag") ?? null,
      last_modified: headers.get("last-modified") ?? null,
    },
  };
}

function filenameOf(fileUri: string): string | null {
  const name = fileUri.slice(fileUri.lastIndexOf("/") + 1, fileUri.lastIndexOf("/") + 20_000);
  return (
    storableText(new URLSearchParams(`name=${name.replace(/[+&]/g, encodeURIComponent)}`).get("name") ?? "") || null
  );
}
