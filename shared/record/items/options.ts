import type { ConfigRequest } from "../runs/run-config.ts";

/** How one item is to be fetched and interpreted, from its feed or from the request that added it. */
export interface ItemOptions {
  interpretation_config?: ConfigRequest | undefined;
  oversize?: "partial" | "none" | undefined;
  /** Fetch it with a browser as well. */
  render?: boolean | undefined;
  refetch_every_ms?: number | undefined;
  /** The size of the body that the storage quota last refused. */
  refused_bytes?: number | undefined;
}

/** Drops what is unset, so that most items store an empty object. */
export function compactOptions(options: ItemOptions): ItemOptions {
  return JSON.parse(JSON.stringify(options));
}
