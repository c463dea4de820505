import { codeOf, LarderError } from "../../base/errors/larder-error.ts";

const REMEDIES: Record<string, string> = {
  ENOSPC: "Free some space on the data folder's disk.",
  EDQUOT: "Free some space on the data folder's disk.",
  EACCES: "Check the permissions of the data folder.",
  EROFS: "The data folder's disk is read-only.",
  ENOENT: "The blobs folder is gone: check that the data folder's disk is mounted.",
  NoSuchBucket: "Check S3_BUCKET.",
  AccessDenied: "Check the AWS keys and the bucket's policy.",
  "HTTP 403": "Check the AWS keys and the bucket's policy.",
  InvalidAccessKeyId: "Check AWS_ACCESS_KEY_ID.",
  SignatureDoesNotMatch: "Check AWS_SECRET_ACCESS_KEY.",
  CredentialsProviderError: "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.",
  RequestTimeTooSkewed: "Correct this machine's clock.",
  AuthorizationHeaderMalformed: "Check AWS_REGION.",
  PermanentRedirect: "Check AWS_REGION.",
  InvalidBucketName: "Check S3_BUCKET.",
};

export function httpStatusOf(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } } | undefined)?.$metadata?.httpStatusCode;
}

/** The system's code or S3's name for a failure. */
export function failureName(error: unknown): string {
  const name = codeOf(error) ?? (error instanceof Error ? error.name : "Error");
  const status = httpStatusOf(error);
  return status && /^(Unknown|Error$|SyntaxError$|\d)/.test(name) ? `HTTP ${status}` : name;
}

/** The messages of the file system and of S3 hold storage keys and addresses, so only the failure's name is shown. */
export function storeFailure(action: string, cause: unknown): LarderError {
  if (cause instanceof LarderError) return cause;
  const name = failureName(cause);
  const remedy = REMEDIES[name] ?? "Check that it is running and can be reached, then try again.";
  return new LarderError("STORE_UNAVAILABLE", `The blob store could not ${action} (${name}). ${remedy}`, {
    status: 503,
    retryAfterMs: 30_000,
    cause,
  });
}
