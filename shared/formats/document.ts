import type { AssetMode, AssetRole, Completeness } from "../platform/db/vocabulary.ts";

/** Where a page or slide lies in the text, in UTF-16 offsets; `end` is exclusive. */
export interface PageSpan {
  number: number;
  start: number;
  end: number;
}

/** What one format's reader finds in a file. */
export interface Extraction {
  title: string | null;
  author: string | null;
  /** ISO 8601 UTC. */
  published_at: string | null;
  /** A primary language subtag, such as "en". */
  language: string | null;
  lead_image_url: string | null;
  text: string;
  /** Null where the format has no structure beyond its text. */
  markdown: string | null;
  pages: PageSpan[];
  /** Facts of the format: page count, pixel size, EXIF, an archive's manifest, the canonical URL. */
  metadata: Record<string, unknown>;
  completeness: Completeness;
  skipped: string[];
}

/** An extraction whose strings are normalised and storable, with the rule-based summary and keywords. */
export interface ParsedDocument extends Extraction {
  summary: string | null;
  keywords: string[];
}

/** The user's last word on what a web page's main text is, as CSS selectors. */
export interface Selectors {
  content_selector?: string | undefined;
  drop_selectors?: string[] | undefined;
}

/** What only requests about web pages and their style sheets have. */
interface PageOptions {
  selectors?: Selectors;
  /** The article's pages after the first, which are read with it. */
  laterPages?: { bytes: Uint8Array; declaredType: string | null; url: string }[];
  /** For a later page that is read alone, the address of the first. */
  firstUrl?: string | undefined;
  isStyleSheet?: boolean;
  /** Which of a page's references to find. */
  assets?: AssetMode;
  /** For a replay: where each held asset is served, by its URL. */
  addresses?: Map<string, string>;
}

export interface AssetReference {
  url: string;
  role: AssetRole;
  /** The page's lead image. */
  lead?: boolean;
}

export interface AssetReferences {
  references: AssetReference[];
  /** For a page: what tells whether it and the next are one article. */
  page?: { title: string | null; textHash: string; isSureOfNext: boolean };
}

export interface ParseRequest extends PageOptions {
  /** Bytes for small bodies; a path spares copying a large one between processes. */
  content: { bytes: Uint8Array } | { path: string };
  /** The sniffed type. */
  mime: string;
  /** The Content-Type header as it was sent, for its charset. */
  declaredType?: string | null;
  url?: string | null;
  filename?: string | null;
  /** The bytes are only the start of the file. */
  truncated?: boolean;
  /** Read only the first pages, because others are waiting. */
  glance?: boolean;
  /** For a thumbnail: this page of a PDF, large enough to read. */
  page?: number;
  /** In place of LARDER_OCR_LANGUAGES. */
  ocrLanguages?: string[] | undefined;
  /** Set once a PDF has killed a parser process: its pages are then read one at a time, and these not at all. */
  badPages?: number[];
}

/** A file inside a mail or a PDF. */
export interface InnerFile {
  filename: string;
  bytes: Uint8Array;
  declaredType?: string | undefined;
}

/** The pages that a reader is about to work on, so that a process that dies can be blamed on them. */
export interface Progress {
  pages: number[];
  of: number;
}

export interface Thumbnail {
  bytes: Uint8Array;
  mime: string;
}

/**
 * Parses foreign bytes in child processes, under time and memory limits. A fault of the file is a `GiveUp` with its
 * code: ENCRYPTED, UNREADABLE, ACCESS_WALL, PAGE_GONE, PARSER_TIMEOUT, PARSER_OUT_OF_MEMORY or LIMIT_EXCEEDED.
 */
export interface Parsers {
  parse(request: ParseRequest): Promise<ParsedDocument>;
  /** The files that `parse` lists under `metadata.attachments`, in that order. */
  unpack(request: ParseRequest): Promise<InnerFile[]>;
  /** Null for a type that has no picture. */
  thumbnail(request: ParseRequest): Promise<Thumbnail | null>;
  /** What a web page or style sheet refers to. */
  references(request: ParseRequest): Promise<AssetReferences>;
  /** A web page or style sheet as it is shown again. */
  replay(request: ParseRequest): Promise<string>;
  /** Starts one process ahead of the first web page. */
  warm(): void;
  close(): Promise<void>;
}
