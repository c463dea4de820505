import { z } from "zod";
import {
  entityView,
  listEntities,
  listObservations,
  observationView,
  viewEntity,
} from "../../../shared/record/entities/entity-view.ts";
import { mergeEntity } from "../../../shared/record/entities/merge.ts";
import { correct, withdrawCorrection } from "../../../shared/record/pipeline/corrections.ts";
import { route } from "../route.ts";
import { pageOf, pageQuery } from "../schemas.ts";

export const entityRoutes = [
  route({
    method: "GET",
    path: "/entities",
    summary: "List entities, newest first. Items' own documents are listed only when asked for.",
    access: "read",
    query: pageQuery.extend({ entity_type: z.string().optional(), run_id: z.uuid().optional() }),
    response: pageOf(entityView),
    handle: ({ tenant, query }) => tenant((tx) => listEntities(tx, query, query), { snapshot: true }),
  }),
  route({
    method: "GET",
    path: "/entities/{id}",
    summary: "Get an entity's snapshot, with the provenance of each field.",
    access: "read",
    response: entityView,
    handle: ({ tenant, params }) => tenant((tx) => viewEntity(tx, params.id), { snapshot: true }),
  }),
  route({
    method: "GET",
    path: "/entities/{id}/observations",
    summary: "List everything that was ever observed of an entity, oldest first.",
    access: "read",
    query: pageQuery,
    response: pageOf(observationView),
    handle: ({ tenant, params, query }) => tenant((tx) => listObservations(tx, params.id, query)),
  }),
  route({
    method: "POST",
    path: "/entities/{id}/corrections",
    summary: "Correct a field. The correction outlives every later run and capture.",
    access: "review",
    body: z.strictObject({
      field: z.string().min(1).max(200),
      value: z.unknown().refine((value) => value !== undefined, "required; null clears the field"),
      operation: z.enum(["set", "add", "remove"]).optional().describe("add and remove change members of a list."),
      reason: z.string().max(10_000).optional(),
    }),
    status: 201,
    response: z.object({ id: z.uuid(), observation_id: z.uuid(), entity_id: z.uuid(), entity: entityView }),
    handle: ({ tenant, principal, params, body }) =>
      tenant(async (tx) => {
        const id = await correct(tx, principal.actor, params.id, body);
        return { id, observation_id: id, entity_id: params.id, entity: await viewEntity(tx, params.id) };
      }),
  }),
  route({
    method: "DELETE",
    path: "/entities/{id}/corrections/{correction_id}",
    summary: "Withdraw a correction. It stays on record.",
    access: "review",
    response: entityView,
    handle: ({ tenant, principal, params }) =>
      tenant(async (tx) => {
        await withdrawCorrection(tx, principal.actor, params.id, params.correction_id);
        return viewEntity(tx, params.id);
      }),
  }),
  route({
    method: "POST",
    path: "/entities/{id}/merge",
    summary: "Merge this entity into another of its type.",
    access: "review",
    body: z.strictObject({ into: z.uuid() }),
    response: entityView,
    handle: ({ tenant, principal, params, body }) =>
      tenant(async (tx) => {
        await mergeEntity(tx, principal.actor, params.id, body.into.toLowerCase());
        return viewEntity(tx, body.into);
      }),
  }),
];
