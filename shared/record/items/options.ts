import type { ItemOptions } from "../../platform/db/json/item-options.ts";

/** Drops what is unset, so that most items store an empty object. */
export function compactOptions(options: ItemOptions): ItemOptions {
  return JSON.parse(JSON.stringify(options));
}
