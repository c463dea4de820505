import { z } from "zod";
import { LarderError } from "../../../shared/base/errors/larder-error.ts";
import { recordAudit } from "../../../shared/platform/audit.ts";
import { entityTypeView, registerType } from "../../../shared/record/entities/register-type.ts";
import { listEntityTypes, listTypeVersions } from "../../../shared/record/entities/registry.ts";
import { route } from "../route.ts";
import { pageOf } from "../schemas.ts";

export const entitySchemaRoutes = [
  route({
    method: "GET",
    path: "/schemas",
    summary: "List the newest version of each entity type.",
    access: "read",
    response: pageOf(entityTypeView),
    handle: async ({ tenant }) => ({ data: await tenant(listEntityTypes), next_cursor: null }),
  }),
  route({
    method: "GET",
    path: "/schemas/{name}",
    summary: "Get an entity type, in its newest version or an earlier one.",
    access: "read",
    query: z.object({ version: z.coerce.number().int().optional() }),
    response: entityTypeView,
    async handle({ tenant, params, query }) {
      const versions = await tenant((tx) => listTypeVersions(tx, params.name));
      const type = versions.findLast(({ version }) => version === (query.version ?? version));
      if (type) return type;
      throw new LarderError(
        "NOT_FOUND",
        `There is no such version of an entity type "${params.name}". GET /schemas lists them.`,
        { status: 404 },
      );
    },
  }),
  route({
    method: "POST",
    path: "/schemas",
    summary: "Register an entity type, or its next version.",
    access: "manage",
    body: z.strictObject({
      name: z.string().regex(/^[a-z][a-z0-9_]{0,62}$/, "expected lower-case letters, digits and _"),
      json_schema: entityTypeView.shape.json_schema,
      identity_fields: entityTypeView.shape.identity_fields.default([]),
      merge_strategies: entityTypeView.shape.merge_strategies.default({}),
    }),
    status: 201,
    response: entityTypeView,
    handle: ({ tenant, principal, body }) =>
      tenant(async (tx) => {
        const type = await registerType(tx, body);
        await recordAudit(tx, principal.actor, [
          { action: "schema.registered", details: { name: type.name, version: type.version } },
        ]);
        return type;
      }),
  }),
];
