import { basename } from "node:path";
import { z } from "zod";
import { LarderError } from "../../shared/base/errors/larder-error.ts";
import { configRequest } from "../../shared/platform/db/json/run-config.ts";
import type { ItemView } from "../../shared/record/items/item-view.ts";
import type { UploadResult } from "../../shared/record/pipeline/upload.ts";
import { type Interpretation, interpretationOf, waitFor, withoutResult } from "./interpretation.ts";
import { badInput, type Caller, filesOf, tool } from "./tool.ts";

const MAX_CONTENT_BYTES = 2 ** 20;

const input = z.strictObject({
  file_path: z.string().min(1).optional().describe("A file on this machine. Over stdio only."),
  content: z.string().optional().describe("The file's bytes in base64, under 1 MB."),
  external_url: z.string().optional().describe("A URL for Larder to fetch. One that it knows is not fetched again."),
  mime_type: z
    .string()
    .regex(/^[\w.+-]+\/[\w.+-]+(;[ -~]*)?$/, "expected a type such as text/csv")
    .optional()
    .describe("A hint. The bytes decide."),
  file_name: z.string().optional(),
  interpret: z.boolean().default(true).describe("False only stores the bytes."),
  interpretation_config: configRequest.optional().describe("Bytes that already have a run keep it; see reinterpret."),
});
type Input = z.output<typeof input>;

export const ingest = tool({
  name: "ingest",
  description:
    "Store a file or web page, and extract its text, fields and entities. Give exactly one of file_path, content and external_url. If interpretation.status is pending or running, the work goes on: ask get_item later.",
  input,
  async run(given, caller) {
    if ([given.file_path, given.content, given.external_url].filter((each) => each !== undefined).length !== 1) {
      throw badInput("Give exactly one of file_path, content and external_url.");
    }
    const uploaded = given.external_url === undefined ? await upload(given, caller) : undefined;
    const { id, created } = uploaded ? { id: uploaded.item_id, created: true } : await addUrl(given, caller);
    const hasEnded = ({ stage, waiting }: ItemView): boolean =>
      ["ready", "failed", "skipped"].includes(stage) && !waiting?.step.startsWith("store");
    const item = await waitFor(caller, () => caller.rest.get(`/items/${id}`), hasEnded);
    if (item?.error && !item.source) throw new LarderError(item.error.code, `${item.error.message} (item ${id})`);
    const source = item?.source;
    return {
      item_id: id,
      stage: item?.stage ?? null,
      source_id: source?.id ?? uploaded?.source_id ?? null,
      content_hash: source?.content_hash ?? uploaded?.content_hash ?? null,
      storage_status: source?.storage_status ?? uploaded?.storage_status ?? "pending",
      deduplicated:
        uploaded?.deduplicated ?? (!created || Boolean(item && source && source.first_seen_at < item.created_at)),
      interpretation: given.interpret ? await interpretationOfItem(caller, item) : null,
    };
  },
});

function upload(given: Input, caller: Caller): Promise<UploadResult> {
  const { file_path, content = "", interpret, interpretation_config } = given;
  const filename = given.file_name ?? (file_path && basename(file_path));
  const query = {
    filename,
    interpret,
    interpretation_config: interpretation_config && JSON.stringify(interpretation_config),
  };
  // A type that starts with multipart/ would make the server read the file as a form.
  const type = given.mime_type && !/^multipart\//i.test(given.mime_type) ? given.mime_type : "application/octet-stream";
  const options = { query, headers: { "content-type": type } };
  if (file_path) return filesOf(caller, "file_path", "content or external_url").upload(file_path, options);
  return caller.rest.request("POST", "/uploads", { ...options, body: decode(content) });
}

/** Node would skip what is not base64, and plain text sent by mistake would be stored as noise. */
function decode(content: string): Buffer {
  const encoded = content
    .replace(/^data:[^,]*;base64,/, "")
    .replace(/[\r\n]/g, "")
    .trim();
  const bytes = Buffer.from(encoded, "base64");
  if (bytes.length >= MAX_CONTENT_BYTES) {
    throw new LarderError(
      "TOO_LARGE",
      "content must be under 1 MB. Give file_path or external_url, or use POST /api/v1/uploads.",
    );
  }
  if (
    bytes.toString("base64url") ===
    encoded
      .replace(/={1,2}$/, "")
      .replaceAll("+", "-")
      .replaceAll("/", "_")
  )
    return bytes;
  throw badInput("content is not base64. Encode the file's bytes, also when they are text.");
}

async function addUrl(
  { external_url = "", interpret, interpretation_config }: Input,
  { rest }: Caller,
): Promise<{ id: string; created: boolean }> {
  const json = { urls: [external_url], interpret, interpretation_config };
  const [added] = (await rest.post("/items", json)).data;
  if (!added) throw new Error("The server added no item for the URL.");
  // Asking again for a URL that failed is asking for another try. A ready item is left alone.
  if (!added.created) await rest.post(`/items/${added.id}/retry`);
  return added;
}

async function interpretationOfItem(caller: Caller, item: ItemView | undefined): Promise<Interpretation> {
  if (item?.run && item.stage === "ready") return interpretationOf(caller, item.run, item.id);
  const sourceId = item?.capture?.rendered_source_id ?? item?.source?.id;
  if (!item || !sourceId) return withoutResult("pending");
  const [run] = (await caller.rest.get(`/sources/${sourceId}/runs`, { limit: 1 })).data;
  if (run && item.stage !== "skipped") return interpretationOf(caller, run, item.id);
  if (item.stage !== "ready") return withoutResult(item.error ? item.stage : "pending", item.error);
  const message = "This URL was added earlier with interpret: false. Call reinterpret with its source_id.";
  return withoutResult("skipped", { code: "NOT_INTERPRETED", message });
}
