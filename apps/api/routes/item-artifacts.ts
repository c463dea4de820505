import { z } from "zod";
import { itemArtifact } from "../../../shared/record/items/content.ts";
import { removeNamedArtifact } from "../../../shared/record/items/edit-item.ts";
import { getItem } from "../../../shared/record/items/get-item.ts";
import { artifactView, listNamedArtifacts, putNamedArtifact } from "../../../shared/record/items/named-artifacts.ts";
import { parseInput } from "../problems.ts";
import { readUpload } from "../read-upload.ts";
import { route } from "../route.ts";
import { pageOf } from "../schemas.ts";
import { sendArtifact } from "../send-artifact.ts";

const artifactName = z.string().regex(/^[^\p{Cc}]{1,200}$/u, "expected 1 to 200 characters, and no control character");
const MEDIA_TYPE = /^[\w.+-]+\/[\w.+-]+(;[\x20-\x7e]{0,200})?$/;

export const itemArtifactRoutes = [
  route({
    method: "PUT",
    path: "/items/{id}/artifacts/{name}",
    summary: "Put or replace a named artifact. It is stored whole or refused.",
    access: "ingest",
    upload: true,
    response: artifactView,
    async handle({ context, tenant, principal, params, request }) {
      await tenant((tx) => getItem(tx, params.id));
      const name = parseInput(artifactName, params.name, "artifact's name");
      const { body, declaredType } = await readUpload(request, context.config.storage.maxRaw);
      const mime = declaredType && MEDIA_TYPE.test(declaredType) ? declaredType : "application/octet-stream";
      return putNamedArtifact(context, principal.tenantId, params.id, { name, mime, body });
    },
  }),
  route({
    method: "GET",
    path: "/items/{id}/artifacts",
    summary: "List an item's named artifacts.",
    access: "read",
    response: pageOf(artifactView),
    handle: async ({ tenant, params }) => ({
      data: await tenant((tx) => listNamedArtifacts(tx, params.id)),
      next_cursor: null,
    }),
  }),
  route({
    method: "GET",
    path: "/items/{id}/artifacts/{name}",
    summary: "Read a named artifact of the item, or else of the run that it shows.",
    access: "read",
    response: { mime: "*/*" },
    async handle(call) {
      const { id, name } = call.params;
      return sendArtifact(call, await call.tenant(async (tx) => itemArtifact(tx, await getItem(tx, id), name)));
    },
  }),
  route({
    method: "DELETE",
    path: "/items/{id}/artifacts/{name}",
    summary: "Remove a named artifact.",
    access: "review",
    response: z.object({ deleted: z.boolean() }),
    handle: ({ tenant, params }) =>
      tenant(async (tx) => ({ deleted: await removeNamedArtifact(tx, params.id, params.name) })),
  }),
];
