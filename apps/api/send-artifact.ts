import type { Artifact } from "../../shared/record/artifacts/read.ts";
import { sendBlob, sendBytes } from "./download.ts";
import type { Call } from "./route.ts";

export async function sendArtifact(
  call: Pick<Call, "context" | "request" | "reply">,
  artifact: Artifact,
): Promise<unknown> {
  // Larder writes a run's text as UTF-8. What a client put has the type that it gave.
  const mime = artifact.run_id && artifact.mime.startsWith("text/") ? `${artifact.mime}; charset=utf-8` : artifact.mime;
  const presentation = { mime, filename: artifact.name, inline: true };
  if (!Buffer.isBuffer(artifact.payload)) return sendBlob(call, artifact.payload, presentation);
  return sendBytes(call, artifact.payload, presentation);
}
