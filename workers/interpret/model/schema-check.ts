import type { EntityType } from "../../../shared/record/entities/registry.ts";
import { validatorOf } from "../../../shared/record/entities/validate.ts";
import type { Described } from "./findings.ts";

/**
 * Removes the values which a type's schema refuses, and says whether what is left is valid. One bad value costs only
 * itself, where a repair would pay for the whole answer again. Unknown fields are kept.
 */
export async function pruneToSchema(type: EntityType, found: Described, dropped: string[]): Promise<boolean> {
  // The rule-based reading may supply a document's required fields.
  const faultsOf = await validatorOf(type.json_schema, type.name === "document" ? "partial" : "whole");
  for (const { instancePath, message } of faultsOf(found.properties)) {
    const field = instancePath.split("/")[1]?.replaceAll("~1", "/").replaceAll("~0", "~");
    if (field === undefined) continue;
    dropped.push(`${type.name}.${field} ${message}`);
    delete found.properties[field];
    delete found.evidence[field];
  }
  const [left] = faultsOf(found.properties);
  if (left) dropped.push(`one ${type.name} ${left.message}`);
  return !left;
}
