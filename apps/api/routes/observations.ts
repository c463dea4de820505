import { z } from "zod";
import { extensionOf } from "../../../shared/base/mime/types.ts";
import { entityView, viewEntity } from "../../../shared/record/entities/entity-view.ts";
import { rawInputOf } from "../../../shared/record/entities/raw-input.ts";
import { observeStructured } from "../../../shared/record/pipeline/structured-input.ts";
import { originalBlob } from "../../../shared/record/sources/original.ts";
import { route } from "../route.ts";
import { sendOriginal } from "../send-original.ts";

const structuredInput = z
  .strictObject({
    entity_type: z.string(),
    properties: z.record(z.string(), z.unknown()),
    entity_id: z.uuid().optional().describe("Otherwise the type's identity fields say which entity this is."),
    raw_content: z.string().optional().describe("What the properties were taken from. It is kept as a source."),
    raw_encoding: z.enum(["utf8", "base64"]).default("utf8"),
    raw_filename: z.string().max(2000).optional(),
  })
  .refine(({ raw_encoding, raw_content = "" }) => raw_encoding === "utf8" || !/[^\w+/=\s-]/.test(raw_content), {
    path: ["raw_content"],
    message: "expected base64",
  });

export const observationRoutes = [
  route({
    method: "POST",
    path: "/observations",
    summary: "Ingest structured data, which outranks what runs find.",
    access: "ingest",
    body: structuredInput,
    status: 201,
    response: z.object({
      observation_id: z.uuid(),
      entity_id: z.uuid(),
      source_id: z.uuid().nullable(),
      unknown_field_count: z.int(),
      entity: entityView.nullable().describe("Null for a token that may not read."),
    }),
    async handle({ context, tenant, principal, body: { raw_content, raw_encoding, raw_filename, ...input } }) {
      const raw = raw_content ? { bytes: Buffer.from(raw_content, raw_encoding), filename: raw_filename } : undefined;
      const observed = await observeStructured(context, principal.tenantId, principal.actor, { ...input, raw });
      const entity = principal.scopes.includes("read")
        ? await tenant((tx) => viewEntity(tx, observed.entity_id))
        : null;
      return { ...observed, entity };
    },
  }),
  route({
    method: "GET",
    path: "/observations/{id}/file",
    summary: "Download the raw input that came with a structured observation.",
    access: "read",
    response: { mime: "*/*" },
    async handle(call) {
      const { id } = call.params;
      const original = await call.tenant(async (tx) => {
        const source = await rawInputOf(tx, id);
        return { source, blob: await originalBlob(tx, source), filename: `${id}.${extensionOf(source.mime)}` };
      });
      return sendOriginal(call, original);
    },
  }),
];
