import type { Config } from "../../base/config/config.ts";
import type { Reason } from "../../base/errors/larder-error.ts";
import type { AssetReferences, InnerFile, ParsedDocument, ParseRequest, Progress, Thumbnail } from "../document.ts";
import type { FeedDocument } from "../feeds/document.ts";
import type { FeedOptions } from "../feeds/parse-feed.ts";

export type ParsingSettings = Config["parsing"];

export interface Results {
  parse: ParsedDocument;
  unpack: InnerFile[];
  thumbnail: Thumbnail | null;
  references: AssetReferences;
  replay: string;
}

export type Task =
  | { kind: keyof Results; request: ParseRequest }
  | { kind: "feed"; request: { bytes: Uint8Array; options: FeedOptions } };

/** `refusal` is a fault of the file, and final; `failure` is one of the machine, and worth another attempt. */
export type TaskResult = { result: Results[keyof Results] | FeedDocument } | { refusal: Reason } | { failure: string };

export type ChildMessage = "ready" | { progress: Progress } | { outcome: TaskResult; residentBytes: number };

/** What V8 writes to stderr when the heap is full. The watchdog writes the same for resident memory. */
export const OUT_OF_MEMORY = "out of memory";
