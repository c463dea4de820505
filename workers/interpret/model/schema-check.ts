import type { ValidateFunction } from "ajv";
import type { EntityType } from "../../../shared/entities/registry.ts";
import type { Described } from "./findings.ts";

const MOST_COMPILED = 200;
const compiled = new Map<string, ValidateFunction>();

/**
 * Makes the function that removes the values which a type's schema refuses, and says whether what is left is valid.
 * One bad value costs only itself: a repair would pay for the whole answer again. Unknown fields are kept.
 */
export async function schemaCheck(
  types: EntityType[],
  dropped: string[],
): Promise<(type: string, found: Described) => boolean> {
  const [{ Ajv }, { default: formats }] = await Promise.all([import("ajv"), import("ajv-formats")]);
  const validatorOf = ({ json_schema: { $schema, additionalProperties, ...schema } }: EntityType): ValidateFunction => {
    const key = JSON.stringify(schema);
    const validate =
      compiled.get(key) ?? formats.default(new Ajv({ strict: false, allErrors: true, logger: false })).compile(schema);
    if (compiled.size >= MOST_COMPILED) compiled.clear();
    compiled.set(key, validate);
    return validate;
  };

  return (name, { properties, evidence }) => {
    const type = types.find((each) => each.name === name);
    const validate = type && validatorOf(type);
    if (!validate || validate(properties)) return true;
    for (const { instancePath, message } of validate.errors ?? []) {
      const field = instancePath.split("/")[1]?.replaceAll("~1", "/").replaceAll("~0", "~");
      if (field === undefined) continue;
      dropped.push(`${name}.${field} ${message}`);
      delete properties[field];
      delete evidence[field];
    }
    if (validate(properties)) return true;
    if (name !== "document") dropped.push(`a ${name} ${validate.errors?.[0]?.message}`);
    return false;
  };
}
