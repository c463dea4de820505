import { LarderError, messageOf } from "../../shared/base/errors/larder-error.ts";
import { storableJson } from "../../shared/base/text/storable.ts";
import { invalidRequest } from "./problems.ts";

const MAX_DEPTH = 64;

/** Whatever its Content-Type says, since `curl -d` calls everything a form. */
export function parseJsonBody(text: string): unknown {
  if (text.trim() === "") return undefined;
  let value: unknown;
  try {
    value = JSON.parse(text.replace(/^\ufeff/, ""));
  } catch (error) {
    throw invalidRequest(`The body is not JSON: ${messageOf(error)}`);
  }
  assertShallow(value, 1);
  return storableJson(value);
}

function assertShallow(value: unknown, depth: number): void {
  if (value === null || typeof value !== "object") return;
  if (depth > MAX_DEPTH) {
    throw new LarderError("LIMIT_EXCEEDED", `JSON can nest ${MAX_DEPTH} levels deep at most. Flatten the body.`, {
      status: 400,
    });
  }
  for (const each of Object.values(value)) assertShallow(each, depth + 1);
}
