import { and, eq, ne } from "drizzle-orm";
import { LarderError, notFound } from "../../base/errors/larder-error.ts";
import { recordAudit } from "../../platform/audit.ts";
import { entities, observations } from "../../platform/db/schema/entities.ts";
import { coalesce } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { getEntity, IS_WITHDRAWN, viewEntity } from "../entities/entity-view.ts";
import { getEntityType, propertySchemas } from "../entities/registry.ts";
import { assertValid } from "../entities/validate.ts";
import { addObservation } from "./add-observation.ts";

export interface Correction {
  field: string;
  /** With "set", null says that the field has no value. */
  value: unknown;
  /** "add" and "remove" change some members of a list, and leave the others to later runs. */
  operation?: "set" | "add" | "remove" | undefined;
  reason?: string | undefined;
}

/** Returns the observation's id. It has the highest priority, so it outlives every later run and capture. */
export async function correct(tx: Tx, actor: string, entityId: string, correction: Correction): Promise<string> {
  const { field, operation = "set", reason = null } = correction;
  const { entity_type, snapshot } = await viewEntity(tx, entityId);
  const type = await getEntityType(tx, entity_type);
  const schemas = propertySchemas(type);
  if (!Object.hasOwn(schemas, field) && !Object.hasOwn(snapshot, field)) {
    const message = `A ${type.name} has no field "${field}". Use one of ${Object.keys(schemas).join(", ")}, or add it to the schema.`;
    throw new LarderError("UNKNOWN_FIELD", message);
  }
  if (operation !== "set" && schemas[field]?.type !== "array" && !Array.isArray(snapshot[field])) {
    throw new LarderError("INVALID_PROPERTIES", `"${field}" is not a list, so use the operation "set".`);
  }
  const properties = { [field]: operation === "set" ? correction.value : [correction.value].flat() };
  if (properties[field] !== null && operation !== "remove") await assertValid(type, properties, "partial");

  const given = { entity_id: entityId, operation, properties, reason, actor, schema_version: type.version };
  const id = await addObservation(tx, { origin: "correction", ...given });
  await recordAudit(tx, actor, [
    { action: "correction.added", subjectId: entityId, details: { observation_id: id, field, operation } },
  ]);
  return id;
}

/** The correction stays on record, with another observation that says it no longer counts. */
export async function withdrawCorrection(tx: Tx, actor: string, entityId: string, correctionId: string): Promise<void> {
  const entity = await getEntity(tx, entityId);
  const [correction] = await tx
    .select({ entity_id: observations.entity_id, withdrawn: IS_WITHDRAWN })
    .from(observations)
    .innerJoin(entities, eq(entities.id, observations.entity_id))
    .where(
      and(
        eq(observations.id, correctionId),
        eq(observations.origin, "correction"),
        ne(observations.operation, "withdraw"),
        eq(coalesce(entities.merged_into, entities.id), entity.merged_into ?? entity.id),
      ),
    );
  if (!correction) throw notFound("correction", correctionId);
  if (correction.withdrawn) return;
  const withdrawal = { entity_id: correction.entity_id, properties: {}, withdraws_id: correctionId, actor };
  await addObservation(tx, { origin: "correction", operation: "withdraw", ...withdrawal });
  await recordAudit(tx, actor, [
    { action: "correction.withdrawn", subjectId: entityId, details: { observation_id: correctionId } },
  ]);
}
