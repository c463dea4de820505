import type { AssetMode } from "../vocabulary.ts";
import type { ConfigRequest } from "./run-config.ts";

/** How one item is to be fetched and interpreted, from its feed or from the request that added it. */
export interface ItemOptions {
  interpretation_config?: ConfigRequest | undefined;
  oversize?: "partial" | "none" | undefined;
  ocr_languages?: string[] | undefined;
  /** Fetch it with a browser as well. */
  render?: boolean | undefined;
  assets?: AssetMode | undefined;
  refetch_every_ms?: number | undefined;
  /** The size of the body that the storage quota last refused. */
  refused_bytes?: number | undefined;
}
