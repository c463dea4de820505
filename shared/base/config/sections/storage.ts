import { flag, listOf, oneOf, optional, positive, secret, setting, text, urlWith } from "../setting.ts";
import { parseDuration, parseSize, parseTimeout } from "../units.ts";

const size = positive(parseSize);

export type ClamdAddress = { path: string } | { host: string; port: number };

function clamdAddress(value: string): ClamdAddress {
  const address = value.replace(/^(tcp|unix):(\/\/)?/, "");
  if (address.startsWith("/")) return { path: address };
  const [, host, port] = /^\[?([\w.:-]+?)\]?:(\d{1,5})$/.exec(address) ?? [];
  if (host === undefined || Number(port) > 65535) throw new Error("expected host:port, or the path of a socket");
  return { host, port: Number(port) };
}

/** It ends in a slash, so that `a` does not take in the objects of `ab`. */
function keyPrefix(value: string): string {
  const parts = value.split("/").filter(Boolean);
  if (parts.length === 0 || parts.some((part) => !/^[\w=+-][\w.=+-]*$/.test(part))) {
    throw new Error("expected a folder such as team-a/larder, of letters, digits and . _ - = +");
  }
  // An installation without a prefix would take these for its own folders.
  if (["raw", "thumb", "text", "artifact"].includes(parts[0] ?? "")) {
    throw new Error("expected a name that is not one of Larder's own folders");
  }
  return `${parts.join("/")}/`;
}

export const storageSettings = {
  s3Bucket: optional("S3_BUCKET", text, "The bucket for blobs. Unset: files in the data folder."),
  s3Prefix: optional(
    "S3_PREFIX",
    keyPrefix,
    "A folder of the bucket, put before every key, so that installations can share it.",
  ),
  s3Endpoint: optional("S3_ENDPOINT", urlWith("https", "http"), "An S3-compatible server. Unset: AWS."),
  s3TimeoutMs: setting("LARDER_S3_TIMEOUT", parseTimeout, "20s", "How long an S3 request may stay silent."),
  awsRegion: optional("AWS_REGION", text, "The bucket's region."),
  awsAccessKeyId: optional("AWS_ACCESS_KEY_ID", text, "Unset: the AWS SDK's usual sources of credentials."),
  awsSecretAccessKey: secret(optional("AWS_SECRET_ACCESS_KEY", text, "Goes with AWS_ACCESS_KEY_ID.")),
  awsSessionToken: secret(optional("AWS_SESSION_TOKEN", text, "Goes with temporary AWS keys.")),
  maxRaw: setting("LARDER_MAX_RAW", size, "50MB", "Larger originals are hashed whole but not kept whole."),
  sample: setting("LARDER_SAMPLE", size, "5MB", "How much of an oversize original mode partial keeps."),
  oversize: setting("LARDER_OVERSIZE", oneOf("partial", "none"), "partial", "What is kept of an oversize original."),
  maxDownload: setting("LARDER_MAX_DOWNLOAD", size, "2GB", "The largest download or upload, after decoding."),
  keepMedia: setting("LARDER_KEEP_MEDIA", flag, "false", "Keep archives, audio and video in full, not as metadata."),
  maxSpool: setting("LARDER_MAX_SPOOL", size, "10GB", "With this much waiting for the store, intake pauses."),
  clamd: optional("LARDER_CLAMD", clamdAddress, "clamd, as host:port or a socket's path. Unset: no virus scan."),
  uploadBackoffMs: setting(
    "LARDER_UPLOAD_BACKOFF",
    listOf(parseDuration),
    "30s,60s,120s,300s,600s",
    "The waits between attempts to store a blob.",
  ),
};
