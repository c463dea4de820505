import { basename } from "node:path";
import { z } from "zod";
import { configRequest } from "../../shared/platform/db/json/run-config.ts";
import { interpretationOf, waitFor, withoutResult } from "./interpretation.ts";
import { badInput, filesOf, tool } from "./tool.ts";

/** In base64 it still fits a JSON request. */
const MAX_RAW_FILE_BYTES = 20 * 2 ** 20;

export const ingestStructured = tool({
  name: "ingest_structured",
  description:
    "Record facts about an entity. They outrank what runs extract, and those with the same identity fields (usually name) describe one entity. list_entity_types gives the types and their fields.",
  input: z.strictObject({
    entity_type: z.string().describe("Such as person, organization, place, event or product."),
    properties: z.record(z.string(), z.unknown()),
    raw_content: z.string().optional().describe("The text that the facts came from. It is stored with them."),
    raw_file_path: z.string().min(1).optional().describe("A file that the facts came from. Over stdio only."),
  }),
  async run({ raw_file_path, ...given }, caller) {
    if (raw_file_path === undefined) return caller.rest.request("POST", "/observations", { json: given });
    if (given.raw_content !== undefined) throw badInput("Give raw_content or raw_file_path, not both.");
    const bytes = await filesOf(caller, "raw_file_path", "raw_content").read(raw_file_path, MAX_RAW_FILE_BYTES);
    const raw = {
      raw_content: bytes.toString("base64"),
      raw_encoding: "base64" as const,
      raw_filename: basename(raw_file_path),
    };
    return caller.rest.request("POST", "/observations", { json: { ...given, ...raw } });
  },
});

export const reinterpret = tool({
  name: "reinterpret",
  description:
    "Interpret a source's stored bytes again, as with another model or prompt. Nothing is fetched; earlier runs and corrections stay. If status is pending or running, the work goes on: ask get_run later.",
  input: z.strictObject({ source_id: z.guid(), interpretation_config: configRequest.optional() }),
  async run({ source_id, ...json }, caller) {
    const opened = await caller.rest.post(`/sources/${source_id}/reinterpret`, json);
    const run = await waitFor(
      caller,
      () => caller.rest.get(`/runs/${opened.run_id}`),
      ({ finished_at }) => finished_at !== null,
    );
    return { source_id, ...(run ? await interpretationOf(caller, run) : withoutResult("pending")), ...opened };
  },
});

export const correct = tool({
  name: "correct",
  description:
    "Set one field of an entity. The correction outlives every later run and capture. An item's id is also its document entity's.",
  input: z.strictObject({
    entity_id: z.guid(),
    field: z.string(),
    value: z
      .union([z.string(), z.number(), z.boolean(), z.array(z.unknown()), z.record(z.string(), z.unknown()), z.null()])
      .describe("Null says that the field has no value."),
    reason: z.string().optional(),
  }),
  run: ({ entity_id, ...json }, { rest }) => rest.post(`/entities/${entity_id}/corrections`, json),
});
