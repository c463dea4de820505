import type { Ajv2020, ErrorObject, ValidateFunction } from "ajv/dist/2020.js";
import { LarderError, messageOf } from "../../base/errors/larder-error.ts";
import { GiveUp } from "../../base/errors/step-errors.ts";
import { withinTimeLimit } from "../../base/errors/time-limit.ts";
import type { EntityType } from "./registry.ts";

const MAX_COMPILED = 200;
const TIME_LIMIT_MS = 2000;
const compiled = new Map<string, ValidateFunction>();

/** With "partial", required fields may be missing: a correction names one field, and an update a few. */
export async function assertValid(type: EntityType, properties: object, extent: "whole" | "partial"): Promise<void> {
  const faults = (await validatorOf(type.json_schema, extent))(properties);
  if (faults.length === 0) return;
  const errors = faults.slice(0, 10).map(({ instancePath, message }) => {
    return { path: instancePath.slice(1).replaceAll("/", "."), message };
  });
  const listed = errors.map(({ path, message }) => `${path} ${message}`.trim()).join("; ");
  throw new LarderError(
    "INVALID_PROPERTIES",
    `This does not fit version ${type.version} of the type ${type.name}: ${listed}.`,
    { details: { errors } },
  );
}

export async function assertUsableSchema(schema: Record<string, unknown>): Promise<void> {
  await validatorOf(schema, "whole").catch((error) => {
    throw new LarderError("INVALID_SCHEMA", `json_schema is not valid JSON Schema (2020-12): ${messageOf(error)}`);
  });
}

/** Makes the function that lists what is wrong with an entity's properties. */
export async function validatorOf(
  schema: Record<string, unknown>,
  extent: "whole" | "partial",
): Promise<(properties: object) => ErrorObject[]> {
  // Unknown fields are kept whatever the schema says of them. With `$async`, Ajv would answer with a promise.
  const { $schema, $async, additionalProperties, unevaluatedProperties, required, ...open } = schema;
  const effective = extent === "whole" && required !== undefined ? { ...open, required } : open;
  const key = JSON.stringify(effective);
  const validate = compiled.get(key) ?? (await newAjv()).compile(effective);
  if (compiled.size >= MAX_COMPILED) compiled.clear();
  compiled.set(key, validate);
  return (properties) =>
    withinTimeLimit(TIME_LIMIT_MS, () => validate(properties), tooSlow) ? [] : (validate.errors ?? []);
}

function tooSlow(): GiveUp {
  const message = `Checking against the type's schema took over ${TIME_LIMIT_MS / 1000} s. Remove nested repeats such as (a+)+ from its patterns.`;
  return new GiveUp("LIMIT_EXCEEDED", message);
}

/** One for each schema, so that one tenant's `$id` cannot be seen from another's. */
async function newAjv(): Promise<Ajv2020> {
  const [{ Ajv2020 }, formats] = await Promise.all([import("ajv/dist/2020.js"), import("ajv-formats")]);
  const ajv = new Ajv2020({ strict: false, allErrors: true, logger: false, ownProperties: true });
  formats.default.default(ajv);
  return ajv;
}
