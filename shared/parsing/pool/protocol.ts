import type { Config } from "../../config/config.ts";
import type { Reason } from "../../errors/larder-error.ts";
import type { ParsedDocument, ParseRequest, Thumbnail } from "../document.ts";

export type ParsingSettings = Config["parsing"];

export interface Results {
  parse: ParsedDocument;
  thumbnail: Thumbnail | null;
}

export interface Task<Kind extends keyof Results = keyof Results> {
  kind: Kind;
  request: ParseRequest;
}

/** `refusal` is a fault of the file, and final; `failure` is one of the machine, and worth another attempt. */
export type Outcome = { result: Results[keyof Results] } | { refusal: Reason } | { failure: string };

export type ChildMessage = "ready" | { outcome: Outcome; residentBytes: number };

/** What V8 writes to stderr when the heap is full. The watchdog writes the same for resident memory. */
export const OUT_OF_MEMORY = "out of memory";
