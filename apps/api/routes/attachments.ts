import { z } from "zod";
import { readArtifact } from "../../../shared/record/artifacts/read.ts";
import {
  attachedSource,
  attachmentText,
  attachmentView,
  getAttachment,
  listAttachments,
  viewAttachment,
} from "../../../shared/record/items/attachments.ts";
import { changeAttachment, removeAttachment } from "../../../shared/record/items/edit-item.ts";
import { getItem } from "../../../shared/record/items/get-item.ts";
import type { AttachmentDetails } from "../../../shared/record/pipeline/add-attachment.ts";
import { addAttachment } from "../../../shared/record/pipeline/add-attachment.ts";
import { settleSources } from "../../../shared/record/pipeline/settle.ts";
import { originalBlob, thumbnailBlob } from "../../../shared/record/sources/original.ts";
import { downloadName } from "../content-disposition.ts";
import { sendBlob, sendBytes } from "../download.ts";
import { parseInput } from "../problems.ts";
import { readUpload } from "../read-upload.ts";
import { route } from "../route.ts";
import { pageOf } from "../schemas.ts";
import { sendOriginal } from "../send-original.ts";

const details = z.object({
  filename: z.string().max(2000).optional(),
  description: z.string().max(10_000).optional(),
  position: z.coerce.number().int().min(0).max(1e9).optional().describe("Lower comes first. By default, last."),
});

export const attachmentRoutes = [
  route({
    method: "POST",
    path: "/items/{id}/attachments",
    summary: "Attach a file to an item. It is stored whole or refused.",
    access: "ingest",
    query: details,
    upload: true,
    status: 201,
    response: attachmentView,
    async handle({ context, tenant, principal, params, query, request }) {
      await tenant((tx) => getItem(tx, params.id));
      const sent = await readUpload(request, context.config.storage.maxRaw);
      const given = (): AttachmentDetails => ({
        filename: sent.filename,
        ...parseInput(details, sent.fields, "form"),
        ...query,
      });
      const id = await addAttachment(context, principal.tenantId, params.id, sent, given);
      return tenant((tx) => viewAttachment(tx, params.id, id));
    },
  }),
  route({
    method: "GET",
    path: "/items/{id}/attachments",
    summary: "List an item's attachments, in order.",
    access: "read",
    response: pageOf(attachmentView),
    handle: async ({ tenant, params }) => ({
      data: await tenant((tx) => listAttachments(tx, params.id)),
      next_cursor: null,
    }),
  }),
  route({
    method: "GET",
    path: "/items/{id}/attachments/{attachment_id}",
    summary: "Get an attachment.",
    access: "read",
    response: attachmentView,
    handle: ({ tenant, params }) => tenant((tx) => viewAttachment(tx, params.id, params.attachment_id)),
  }),
  route({
    method: "PATCH",
    path: "/items/{id}/attachments/{attachment_id}",
    summary: "Rename, describe or move an attachment.",
    access: "review",
    body: details.strict(),
    response: attachmentView,
    handle: ({ tenant, params, body }) =>
      tenant(async (tx) => {
        await changeAttachment(tx, params.id, params.attachment_id, body);
        return viewAttachment(tx, params.id, params.attachment_id);
      }),
  }),
  route({
    method: "DELETE",
    path: "/items/{id}/attachments/{attachment_id}",
    summary: "Remove an attachment. Its bytes are collected unless something else refers to them.",
    access: "review",
    response: z.object({ id: z.uuid() }),
    handle: ({ tenant, principal, params }) =>
      tenant(async (tx) => ({ id: await removeAttachment(tx, principal.actor, params.id, params.attachment_id) })),
  }),
  route({
    method: "GET",
    path: "/items/{id}/attachments/{attachment_id}/file",
    summary: "Download an attachment. Supports Range.",
    access: "read",
    response: { mime: "*/*" },
    async handle(call) {
      const original = await call.tenant(async (tx) => {
        const attachment = await getAttachment(tx, call.params.id, call.params.attachment_id);
        const source = await attachedSource(tx, attachment);
        const filename = downloadName(
          { id: attachment.id, original_filename: attachment.filename, fields: {} },
          source.mime,
        );
        return { source, blob: await originalBlob(tx, source), filename };
      });
      return sendOriginal(call, original);
    },
  }),
  route({
    method: "GET",
    path: "/items/{id}/attachments/{attachment_id}/text",
    summary: "Get an attachment's extracted text.",
    access: "read",
    response: { mime: "text/plain" },
    async handle({ context, tenant, params, request, reply }) {
      const source = await tenant(async (tx) => {
        const attached = await attachedSource(tx, await getAttachment(tx, params.id, params.attachment_id));
        // One that found the run quota full gets its run now, if there is room.
        if (attached.current_run_id === null) await settleSources(tx, context.config, [attached.id]);
        return attached;
      });
      const text = await readArtifact(context, await tenant((tx) => attachmentText(tx, source)));
      return sendBytes({ request, reply }, text, { mime: "text/plain; charset=utf-8", inline: true });
    },
  }),
  route({
    method: "GET",
    path: "/items/{id}/attachments/{attachment_id}/thumbnail",
    summary: "Get an attachment's preview.",
    access: "read",
    response: { mime: "image/*" },
    async handle(call) {
      const blob = await call.tenant(async (tx) => {
        const source = await attachedSource(tx, await getAttachment(tx, call.params.id, call.params.attachment_id));
        return thumbnailBlob(tx, source);
      });
      return sendBlob(call, blob, { mime: blob.mime, inline: true });
    },
  }),
];
