import { z } from "zod";
import { parseDuration } from "../../shared/base/config/units.ts";
import { messageOf } from "../../shared/base/errors/larder-error.ts";
import { storableJson } from "../../shared/base/text/storable.ts";

const MAX_PAGE = 500;
const MAX_LIFETIME_MS = 100 * 365 * 86_400_000;

export const pageQuery = z.object({
  limit: z.coerce.number().int().min(1).max(MAX_PAGE).default(50),
  cursor: z.uuid("expected the next_cursor of the page before").optional(),
});

export function pageOf<T extends z.ZodType>(
  item: T,
): z.ZodObject<{ data: z.ZodArray<T>; next_cursor: z.ZodNullable<z.ZodString> }> {
  return z.object({ data: z.array(item), next_cursor: z.string().nullable() });
}

/** true or false in a query string. */
export const queryFlag = z.stringbool();

/** Seconds, or a duration such as "15m". Gives milliseconds. */
export const lifetime = z.union([z.number(), z.string()]).transform((value, check) => {
  try {
    const ms = /^[\d.]+$/.test(String(value)) ? Math.round(Number(value) * 1000) : parseDuration(String(value));
    if (ms > 0 && ms <= MAX_LIFETIME_MS) return ms;
    throw new Error("expected more than zero and at most 100 years");
  } catch (error) {
    check.addIssue({ code: "custom", message: messageOf(error) });
    return z.NEVER;
  }
});

/** JSON inside a query parameter or a form field. */
export function jsonText<T extends z.ZodType>(
  schema: T,
): z.ZodPipe<z.ZodPipe<z.ZodString, z.ZodTransform<z.input<T>, string>>, T> {
  const parsed = z.string().transform((text, check): z.input<T> => {
    try {
      return storableJson(JSON.parse(text));
    } catch {
      check.addIssue({ code: "custom", message: "expected JSON" });
      return z.NEVER;
    }
  });
  return z.pipe(parsed, schema as never);
}
