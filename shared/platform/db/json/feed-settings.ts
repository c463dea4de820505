import type { AssetMode } from "../vocabulary.ts";
import type { ConfigRequest } from "./run-config.ts";

interface Settings {
  every: string;
  timezone: string;
  include: string[];
  exclude: string[];
  include_title: string[];
  exclude_title: string[];
  include_author: string[];
  exclude_author: string[];
  include_category: string[];
  exclude_category: string[];
  allowed_hosts: string[];
  oldest: string;
  max_new_items: number;
  listing: boolean;
  selector: string;
  next_selector: string;
  content_selector: string;
  drop_selectors: string[];
  max_pages: number;
  depth: number;
  refetch_changed: boolean;
  tags: string[];
  content_license: string;
  oversize: "partial" | "none";
  ocr_languages: string[];
  render: boolean;
  assets: AssetMode;
  refetch_every: string;
  interpret: boolean;
  interpretation_config: ConfigRequest;
}

/** A feed's settings as they are stored. `shared/discovery/settings.ts` checks and describes each. */
export type FeedSettings = { [Name in keyof Settings]?: Settings[Name] | null | undefined };
