import { isDeepStrictEqual } from "node:util";
import { eq } from "drizzle-orm";
import { z } from "zod";
import { LarderError } from "../../base/errors/larder-error.ts";
import { entities, entity_schemas } from "../../platform/db/schema/entities.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { MERGE_STRATEGIES } from "../../platform/db/vocabulary.ts";
import { type EntityType, listTypeVersions, propertySchemas } from "./registry.ts";
import { assertUsableSchema } from "./validate.ts";

export const entityTypeView = z.object({
  name: z.string(),
  version: z.int(),
  json_schema: z.record(z.string(), z.unknown()),
  identity_fields: z.array(z.string()),
  merge_strategies: z.record(z.string(), z.enum(MERGE_STRATEGIES)),
});

/** Adds the next version of a type. Sending the newest version again adds nothing. */
export async function registerType(tx: Tx, asked: Omit<EntityType, "version">): Promise<EntityType> {
  await tx.lock("entity types");
  const versions = await listTypeVersions(tx, asked.name);
  const latest = versions.at(-1);
  const type = { ...asked, version: (latest?.version ?? 0) + 1 };
  await assertUsableSchema(type.json_schema);
  if (type.name === "document") {
    // The pipeline writes the built-in fields and clients rely on their types, so a tenant can only add to them.
    const properties = { ...propertySchemas(type), ...propertySchemas(versions[0] as EntityType) };
    type.json_schema = { ...type.json_schema, properties, required: [] };
  }
  if (latest && isDeepStrictEqual({ ...type, version: latest.version }, latest)) return latest;

  const known = Object.keys(propertySchemas(type));
  const stray = [...type.identity_fields, ...Object.keys(type.merge_strategies)].find(
    (field) => !known.includes(field),
  );
  if (stray !== undefined || known.length === 0) {
    const cause = stray === undefined ? "has no properties" : `has no property "${stray}"`;
    throw new LarderError("INVALID_SCHEMA", `json_schema ${cause}. Describe each field under "properties".`);
  }
  for (const [field, strategy] of Object.entries(type.merge_strategies)) {
    if (strategy !== "merge_arrays" || [propertySchemas(type)[field]?.type ?? "array"].flat().includes("array"))
      continue;
    throw new LarderError(
      "INVALID_SCHEMA",
      `"${field}" is not a list, so merge_arrays cannot apply. Choose another strategy.`,
    );
  }
  const newIdentity = latest && !isDeepStrictEqual(latest.identity_fields, type.identity_fields);
  if (newIdentity && (type.name === "document" || (await hasEntities(tx, type.name)))) {
    const message = `Entities of the type ${type.name} are identified by [${latest.identity_fields}], which cannot change. Keep those fields, or register a new type.`;
    throw new LarderError("IDENTITY_FIXED", message, { status: 409 });
  }
  await tx.insert(entity_schemas).values(type);
  return type;
}

async function hasEntities(tx: Tx, type: string): Promise<boolean> {
  return (
    (await tx.select({ id: entities.id }).from(entities).where(eq(entities.entity_type, type)).limit(1)).length > 0
  );
}
