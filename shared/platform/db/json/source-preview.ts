import type { Reason } from "../../../base/errors/larder-error.ts";
import type { Completeness } from "../vocabulary.ts";

/** What was read from an original before it was let go, or why nothing could be. */
export interface SourcePreview {
  title?: string | null;
  author?: string | null;
  published_at?: string | null;
  language?: string | null;
  lead_image_url?: string | null;
  text?: string;
  markdown?: string | null;
  pages?: { number: number; start: number; end: number }[];
  metadata?: Record<string, unknown>;
  completeness?: Completeness;
  skipped?: string[];
  summary?: string | null;
  keywords?: string[];
  refusal?: Reason;
}
