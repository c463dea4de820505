export const DOCX = "application/vnd.openxmlformats-officedocument.wordprocessingml.document";
export const XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
export const PPTX = "application/vnd.openxmlformats-officedocument.presentationml.presentation";
export const ODT = "application/vnd.oasis.opendocument.text";
export const ODS = "application/vnd.oasis.opendocument.spreadsheet";
export const ODP = "application/vnd.oasis.opendocument.presentation";
export const EPUB = "application/epub+zip";
/** The container of Office before 2007, where it holds none of the four below. */
export const COMPOUND_FILE = "application/x-cfb";
export const DOC = "application/msword";
export const XLS = "application/vnd.ms-excel";
export const PPT = "application/vnd.ms-powerpoint";
export const MSG = "application/vnd.ms-outlook";
export const EML = "message/rfc822";
export const MBOX = "application/mbox";
export const MHTML = "multipart/related";
export const NOTEBOOK = "application/x-ipynb+json";
export const SRT = "application/x-subrip";
export const VTT = "text/vtt";
/** One entry, cut out of an RSS, Atom or JSON feed. */
export const FEED_ENTRY = "application/x-feed-entry";
export const UNKNOWN = "application/octet-stream";

const TEXTS = {
  "text/html": "html",
  "text/plain": "txt",
  "text/markdown": "md",
  "text/csv": "csv",
  "text/tab-separated-values": "tsv",
  "application/json": "json",
  "application/x-ndjson": "jsonl",
  "application/xml": "xml",
  [SRT]: "srt",
  [VTT]: "vtt",
  [FEED_ENTRY]: "txt",
};

/** The images that Larder can decode. */
const IMAGES = {
  "image/jpeg": "jpg",
  "image/png": "png",
  "image/apng": "png",
  "image/gif": "gif",
  "image/webp": "webp",
  "image/avif": "avif",
  "image/tiff": "tif",
  "image/svg+xml": "svg",
  "image/bmp": "bmp",
  "image/heic": "heic",
  "image/heif": "heif",
};

const ARCHIVES = {
  "application/zip": "zip",
  "application/java-archive": "jar",
  "application/x-tar": "tar",
  "application/gzip": "gz",
  "application/x-bzip2": "bz2",
  "application/x-xz": "xz",
  "application/zstd": "zst",
  "application/x-7z-compressed": "7z",
  "application/x-rar-compressed": "rar",
};

const EXTENSIONS = new Map(
  Object.entries({
    ...TEXTS,
    ...IMAGES,
    ...ARCHIVES,
    "application/pdf": "pdf",
    [DOCX]: "docx",
    [XLSX]: "xlsx",
    [PPTX]: "pptx",
    [ODT]: "odt",
    [ODS]: "ods",
    [ODP]: "odp",
    [EPUB]: "epub",
    "application/vnd.ms-word.document.macroenabled.12": "docm",
    "application/vnd.ms-excel.sheet.macroenabled.12": "xlsm",
    "application/vnd.ms-powerpoint.presentation.macroenabled.12": "pptm",
    "application/rtf": "rtf",
    "application/postscript": "ps",
    [DOC]: "doc",
    [XLS]: "xls",
    [PPT]: "ppt",
    [MSG]: "msg",
    [EML]: "eml",
    [MBOX]: "mbox",
    [MHTML]: "mhtml",
    [NOTEBOOK]: "ipynb",
    "image/x-icon": "ico",
    "audio/mpeg": "mp3",
    "audio/mp4": "m4a",
    "audio/x-m4a": "m4a",
    "audio/aac": "aac",
    "audio/wav": "wav",
    "audio/flac": "flac",
    "audio/ogg": "ogg",
    "audio/aiff": "aiff",
    "video/mp4": "mp4",
    "video/x-m4v": "m4v",
    "video/quicktime": "mov",
    "video/webm": "webm",
    "video/matroska": "mkv",
    "video/ogg": "ogv",
    "video/mpeg": "mpg",
    "video/vnd.avi": "avi",
  }),
);

/** The type without its parameters, in lower case. */
export function essenceOf(contentType: string): string {
  return (contentType.split(";", 1)[0] ?? "").trim().toLowerCase();
}

/** Without the dot; "bin" for a type that Larder does not know. */
export function extensionOf(mime: string): string {
  return EXTENSIONS.get(essenceOf(mime)) ?? "bin";
}

export function isText(mime: string): boolean {
  return Object.hasOwn(TEXTS, mime);
}

export function isReadableImage(mime: string): boolean {
  return Object.hasOwn(IMAGES, mime);
}

export function isArchive(mime: string): boolean {
  return Object.hasOwn(ARCHIVES, mime);
}

export function isMedia(mime: string): boolean {
  return mime.startsWith("audio/") || mime.startsWith("video/");
}

/** The types of which only metadata is kept, unless LARDER_KEEP_MEDIA is set. */
export function isArchiveOrMedia(mime: string): boolean {
  return isArchive(mime) || isMedia(mime);
}

/** Whether a thumbnail is worth trying. Audio and video get one only where ffmpeg is installed. */
export function hasThumbnail(mime: string): boolean {
  return mime === "application/pdf" || isReadableImage(mime) || isMedia(mime);
}
