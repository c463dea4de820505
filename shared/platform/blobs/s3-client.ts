import { setTimeout as sleep } from "node:timers/promises";
import type { S3 } from "@aws-sdk/client-s3";
import type { Config } from "../../base/config/config.ts";
import { silenceAwsNodeWarning } from "../../base/config/environment.ts";
import { codeOf, LarderError } from "../../base/errors/larder-error.ts";
import { failureName, httpStatusOf, storeFailure } from "./store-failure.ts";

export type S3Settings = Config["storage"];

const READ_WAITS_MS = [50, 250, 1000];

export async function connectS3(settings: S3Settings): Promise<S3> {
  const { s3Endpoint, s3TimeoutMs, awsAccessKeyId, awsSecretAccessKey, awsSessionToken } = settings;
  if (!awsAccessKeyId !== !awsSecretAccessKey) {
    throw new LarderError("BAD_SETTING", "Set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or neither.");
  }
  silenceAwsNodeWarning();
  const sdk = await import("@aws-sdk/client-s3");
  const agent = { keepAlive: true, maxSockets: 256 };
  return new sdk.S3({
    region: settings.awsRegion ?? "us-east-1",
    ...(s3Endpoint ? { endpoint: s3Endpoint, forcePathStyle: true } : { followRegionRedirects: true }),
    ...(awsAccessKeyId && awsSecretAccessKey
      ? {
          credentials: {
            accessKeyId: awsAccessKeyId,
            secretAccessKey: awsSecretAccessKey,
            sessionToken: awsSessionToken,
          },
        }
      : {}),
    // The SDK's own CRC checksums are refused by many other servers. Writes carry Content-MD5, which all accept.
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    // The queues retry. Retries here as well would multiply theirs, and hold a blob's lock meanwhile.
    maxAttempts: 1,
    // "Expect: 100-continue" makes the SDK open a new connection for each part.
    expectContinueHeader: false,
    requestHandler: {
      connectionTimeout: Math.min(s3TimeoutMs, 10_000),
      socketTimeout: s3TimeoutMs,
      httpAgent: agent,
      httpsAgent: agent,
    },
  });
}

/** A server may close an idle connection just as it is reused. That is no outage, so the request is sent once more. */
export async function resendIfDropped<T>(request: () => Promise<T>): Promise<T> {
  try {
    return await request();
  } catch (error) {
    if (codeOf(error) !== "ECONNRESET" && codeOf(error) !== "EPIPE") throw error;
    return request();
  }
}

/**
 * S3 answers a small share of requests with 500 or 503 and expects them again. No queue would repeat a read for an
 * export or a check, which makes so many that one of them is bound to meet that.
 */
export async function readWithRetries<T>(request: () => Promise<T>): Promise<T> {
  for (const waitMs of READ_WAITS_MS) {
    try {
      return await resendIfDropped(request);
    } catch (error) {
      if (![429, 500, 502, 503, 504].includes(httpStatusOf(error) ?? 0)) throw error;
      await sleep(waitMs);
    }
  }
  return resendIfDropped(request);
}

/** By a listing, whose refusal says what is wrong where that of HEAD has no body. */
export async function bucketExists(settings: S3Settings, Bucket: string): Promise<boolean> {
  const s3 = await connectS3(settings);
  try {
    await s3.listObjectsV2({ Bucket, Prefix: settings.s3Prefix, MaxKeys: 1 });
    return true;
  } catch (error) {
    if (failureName(error) === "NoSuchBucket") return false;
    throw storeFailure("open its bucket", error);
  } finally {
    s3.destroy();
  }
}

/** A new bucket has no policy and no grants, which makes it private. */
export async function ensureBucket(s3: S3, Bucket: string): Promise<void> {
  try {
    await resendIfDropped(() => s3.headBucket({ Bucket }));
  } catch (error) {
    if (httpStatusOf(error) !== 404) throw error;
    try {
      await s3.createBucket({ Bucket });
    } catch (refusal) {
      // Another process that started at the same moment may have made it.
      if (!/^(BucketAlready|OperationAborted)/.test(failureName(refusal))) throw refusal;
      await s3.headBucket({ Bucket });
    }
  }
}
