import type { AssetMode } from "../vocabulary.ts";
import type { ConfigRequest } from "./run-config.ts";

/** What is known of the feed's entry that an item came from. Its bytes are the item's artifact `feed-entry`. */
export interface KeptEntry {
  /** SHA-256 of its bytes. */
  hash: string;
  /** Tells it from other entries with the same link. */
  key: string;
  /** The size of its text; 0 if there is nothing to show in the page's place. */
  text_bytes: number;
  /** Other entries have the same link, so the page is not this entry's own. */
  shares_link?: true | undefined;
}

/** How one item is to be fetched and interpreted, from its feed or from the request that added it. */
export interface ItemOptions {
  interpretation_config?: ConfigRequest | undefined;
  oversize?: "partial" | "none" | undefined;
  ocr_languages?: string[] | undefined;
  /** Fetch it with a browser as well. */
  render?: boolean | undefined;
  assets?: AssetMode | undefined;
  refetch_every_ms?: number | undefined;
  /** Who asked for it to be approved as soon as it is captured. */
  approve_as?: string | undefined;
  /** The size of the body that the storage quota last refused. */
  refused_bytes?: number | undefined;
  entry?: KeptEntry | undefined;
}
