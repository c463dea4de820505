import { Readable } from "node:stream";
import { z } from "zod";
import { importFile } from "../../../shared/custody/archive/import-file.ts";
import { importReport } from "../../../shared/custody/archive/report.ts";
import { exportArchive } from "../../../shared/custody/archive/write/export-archive.ts";
import { exportItems } from "../../../shared/custody/archive/write/export-items.ts";
import {
  exportStatus,
  readExportStatus,
  withRecordedStatus,
} from "../../../shared/custody/archive/write/export-status.ts";
import { exportWarc } from "../../../shared/custody/warc/export-warc.ts";
import { newId } from "../../../shared/platform/db/ids.ts";
import { ITEM_STATUSES } from "../../../shared/platform/db/vocabulary.ts";
import { setForeignHeaders } from "../download.ts";
import { readUpload } from "../read-upload.ts";
import { type Call, route } from "../route.ts";
import { queryFlag } from "../schemas.ts";

const MIMES = {
  "tar.gz": "application/gzip",
  "warc.gz": "application/gzip",
  warc: "application/warc",
  jsonl: "application/x-ndjson",
  csv: "text/csv; charset=utf-8",
};

/** A failure after the first byte breaks the connection, so that no client takes a part for the whole. */
function send(
  { context, principal, request, reply }: Pick<Call, "context" | "principal" | "request" | "reply">,
  format: keyof typeof MIMES,
  chunks: AsyncIterable<Buffer>,
  damaged?: string[],
): Readable {
  const job = { id: newId(), tenantId: principal.tenantId, actor: principal.actor, format, damaged };
  setForeignHeaders(reply, { mime: MIMES[format], filename: `larder.${format}` });
  reply.headers({ "larder-export": job.id, "cache-control": "no-store" });
  return Readable.from(request.method === "HEAD" ? [] : withRecordedStatus(context, job, chunks), {
    objectMode: false,
  });
}

export const transferRoutes = [
  route({
    method: "GET",
    path: "/export/archive",
    summary: "Stream the tenant's whole record as a tar.gz.",
    access: "manage",
    query: z.object({ skip_damaged: queryFlag.optional().describe("Go on without files that cannot be read.") }),
    response: { mime: MIMES["tar.gz"] },
    async handle(call) {
      const { context, principal, query } = call;
      const damaged = query.skip_damaged ? [] : undefined;
      return send(call, "tar.gz", exportArchive({ context, tenantId: principal.tenantId, damaged }), damaged);
    },
  }),
  route({
    method: "GET",
    path: "/export/warc",
    summary: "Stream every capture as a WARC.",
    access: "read",
    query: z.object({ gzip: queryFlag.optional() }),
    response: { mime: MIMES.warc },
    async handle(call) {
      const { gzip = false } = call.query;
      return send(call, gzip ? "warc.gz" : "warc", exportWarc(call.context, call.principal.tenantId, gzip));
    },
  }),
  route({
    method: "GET",
    path: "/export/items",
    summary: "Stream reviewed items, in their pinned versions, as JSON Lines or CSV.",
    access: "read",
    query: z.object({
      format: z.enum(["jsonl", "csv"]).default("jsonl"),
      status: z
        .string()
        .default("approved,published")
        .transform((text) => text.split(",").map((each) => each.trim()))
        .pipe(z.array(z.enum(ITEM_STATUSES)))
        .describe("Statuses, separated by commas."),
      text: queryFlag.optional().describe("Add each item's text."),
    }),
    response: { mime: MIMES.jsonl },
    async handle(call) {
      const { format, status: statuses, text = false } = call.query;
      return send(call, format, exportItems(call.context, call.principal.tenantId, { format, statuses, text }));
    },
  }),
  route({
    method: "GET",
    path: "/exports/{id}",
    summary: "Say how an export ended. Its id is in the Larder-Export header of its answer.",
    access: "any",
    response: exportStatus,
    handle: ({ tenant, params }) => tenant((tx) => readExportStatus(tx, params.id)),
  }),
  route({
    method: "POST",
    path: "/import",
    summary: "Import an archive or a WARC. Answers when done, and adds nothing that the tenant has.",
    access: "manage",
    query: z.object({ interpret: queryFlag.optional().describe("For a WARC's new items. On unless false.") }),
    upload: true,
    response: importReport,
    async handle({ context, principal, query, request }) {
      const { body } = await readUpload(request, context.config.transfer.maxImport);
      return importFile(context, principal, body, query);
    },
  }),
];
