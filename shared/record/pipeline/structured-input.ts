import { LarderError } from "../../base/errors/larder-error.ts";
import type { Context } from "../../platform/context/context.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { getEntity } from "../entities/entity-view.ts";
import { identityOf, resolveEntities } from "../entities/observe.ts";
import { getEntityType, unknownFields } from "../entities/registry.ts";
import { assertValid } from "../entities/validate.ts";
import { addObservation } from "./add-observation.ts";
import { receiveFile } from "./receive-file.ts";

export interface StructuredInput {
  entity_type: string;
  properties: Record<string, unknown>;
  /** Otherwise the type's identity fields say which entity this is. */
  entity_id?: string | undefined;
  /** What the properties were taken from. It is kept whole, for as long as the observation. */
  raw?: { bytes: Uint8Array; filename: string | undefined } | undefined;
}

export interface Observed {
  observation_id: string;
  entity_id: string;
  source_id: string | null;
  unknown_field_count: number;
}

export async function observeStructured(
  context: Context,
  tenantId: string,
  actor: string,
  input: StructuredInput,
): Promise<Observed> {
  const { properties, entity_id: named, raw } = input;
  const type = await context.db.tenant(tenantId, (tx) => getEntityType(tx, input.entity_type));
  await assertValid(type, properties, named ? "partial" : "whole");
  if (!named && type.identity_fields.length > 0 && identityOf(type, properties) === null) {
    const message = `A ${type.name} is identified by ${type.identity_fields.join(" and ")}. Give a value for each, or an entity_id.`;
    throw new LarderError("INVALID_PROPERTIES", message);
  }

  async function record(tx: Tx, source_id: string | null): Promise<Observed> {
    if (named && (await getEntity(tx, named)).entity_type !== type.name) {
      throw new LarderError("INVALID_PROPERTIES", `The entity ${named} is not a ${type.name}. Check entity_type.`);
    }
    const entity_id = named ?? ((await resolveEntities(tx, [{ type, properties }]))[0] as string);
    const given = { entity_id, properties, source_id, actor, schema_version: type.version };
    const observation_id = await addObservation(tx, { origin: "structured", ...given });
    return { observation_id, entity_id, source_id, unknown_field_count: unknownFields(type, properties).length };
  }

  if (!raw) return context.db.tenant(tenantId, (tx) => record(tx, null));
  return receiveFile(context, tenantId, [raw.bytes], { name: raw.filename, whole: true }, (tx, { source }) =>
    record(tx, source.id),
  );
}
