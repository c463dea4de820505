import type { ListMultipartUploadsCommandOutput, ListObjectVersionsCommandOutput, S3 } from "@aws-sdk/client-s3";
import { LarderError } from "../../base/errors/larder-error.ts";
import { resendIfDropped } from "./s3-client.ts";
import type { S3Object } from "./s3-upload.ts";
import { failureName, httpStatusOf } from "./store-failure.ts";

/**
 * In a versioned bucket a plain delete only hides the object, so each version is then removed by id. They go one
 * request each: a batch delete needs a checksum on which servers disagree, and reports failures inside a 200.
 */
export async function removeAllVersions(s3: S3, object: S3Object): Promise<void> {
  const deleted = await resendIfDropped(() => s3.deleteObject(object)).catch((error: unknown) => {
    if (failureName(error) !== "NoSuchKey") throw error;
  });
  let versions: string[] = [];
  try {
    versions = await versionsOf(s3, object);
    for (const VersionId of versions) await resendIfDropped(() => s3.deleteObject({ ...object, VersionId }));
  } catch (cause) {
    if (![400, 403, 405, 501].includes(httpStatusOf(cause) ?? 0)) throw cause;
    // A bucket without versions need not be able, or allowed, to list them.
    if (versions.length === 0 && !deleted?.DeleteMarker) return;
    throw new LarderError(
      "VERSIONS_REMAIN",
      `The bucket keeps old versions of this object and refused to remove them (${failureName(cause)}). ` +
        "Allow s3:ListBucketVersions and s3:DeleteObjectVersion, or lift its object lock.",
      { status: 502, cause },
    );
  }
}

async function versionsOf(s3: S3, { Bucket, Key }: S3Object): Promise<string[]> {
  const ids: string[] = [];
  let page: ListObjectVersionsCommandOutput | undefined;
  do {
    const next = { KeyMarker: page?.NextKeyMarker, VersionIdMarker: page?.NextVersionIdMarker };
    page = await resendIfDropped(() => s3.listObjectVersions({ Bucket, Prefix: Key, ...next }));
    // Markers go last, so that a failure half-way cannot bring a version back into view.
    for (const each of [...(page.Versions ?? []), ...(page.DeleteMarkers ?? [])]) {
      if (each.Key === Key && each.VersionId) ids.push(each.VersionId);
    }
  } while (page.IsTruncated && page.NextKeyMarker);
  return ids;
}

function ignoreEnded(error: unknown): undefined {
  if (failureName(error) !== "NoSuchUpload") throw error;
}

export async function abortUploads(
  s3: S3,
  { Bucket, Prefix }: { Bucket: string; Prefix: string },
  before: Date,
  dryRun: boolean,
): Promise<number> {
  let count = 0;
  let page: ListMultipartUploadsCommandOutput | undefined;
  do {
    const next = { KeyMarker: page?.NextKeyMarker, UploadIdMarker: page?.NextUploadIdMarker };
    page = await resendIfDropped(() => s3.listMultipartUploads({ Bucket, Prefix, ...next }));
    for (const { Key, UploadId, Initiated } of page.Uploads ?? []) {
      if (!Key?.startsWith(Prefix)) continue;
      const upload = { Bucket, Key, UploadId };
      // SeaweedFS does not say when an upload began. One without a part holds no bytes, and can stay.
      const began =
        Initiated ?? (await resendIfDropped(() => s3.listParts(upload)).catch(ignoreEnded))?.Parts?.[0]?.LastModified;
      if (!began || began >= before) continue;
      count++;
      if (!dryRun) await resendIfDropped(() => s3.abortMultipartUpload(upload)).catch(ignoreEnded);
    }
  } while (page.IsTruncated && page.NextKeyMarker);
  return count;
}
