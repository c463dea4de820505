import { desc, eq, getTableColumns } from "drizzle-orm";
import { LarderError } from "../../base/errors/larder-error.ts";
import { entity_schemas } from "../../platform/db/schema/entities.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { BUILT_IN_TYPES, type EntityType } from "./built-in-types.ts";

export type { EntityType };

const { tenant_id: _tenant, created_at: _created, ...COLUMNS } = getTableColumns(entity_schemas);

/** The newest version of each type, built in or the tenant's own. */
export async function listEntityTypes(tx: Tx): Promise<EntityType[]> {
  const own = await tx
    .selectDistinctOn([COLUMNS.name], COLUMNS)
    .from(entity_schemas)
    .orderBy(COLUMNS.name, desc(COLUMNS.version));
  return [...new Map([...BUILT_IN_TYPES, ...own].map((type) => [type.name, type])).values()];
}

/** Every version of a type, oldest first. */
export async function listTypeVersions(tx: Tx, name: string): Promise<EntityType[]> {
  const own = await tx.select(COLUMNS).from(entity_schemas).where(eq(COLUMNS.name, name)).orderBy(COLUMNS.version);
  return [...BUILT_IN_TYPES.filter((type) => type.name === name), ...own];
}

export async function getEntityType(tx: Tx, name: string): Promise<EntityType> {
  const type = (await listTypeVersions(tx, name)).at(-1);
  if (type) return type;
  const known = (await listEntityTypes(tx)).map((each) => each.name).join(", ");
  throw new LarderError(
    "UNKNOWN_ENTITY_TYPE",
    `There is no entity type "${name}". Use one of ${known}, or register it at /schemas.`,
  );
}

export function propertySchemas(type: EntityType): Record<string, { type?: unknown }> {
  return (type.json_schema.properties ?? {}) as Record<string, { type?: unknown }>;
}

/** Fields that the schema does not know are kept and counted, never dropped. */
export function unknownFields(type: EntityType, properties: Record<string, unknown>): string[] {
  return Object.keys(properties).filter((field) => !Object.hasOwn(propertySchemas(type), field));
}
