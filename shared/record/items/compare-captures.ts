import { z } from "zod";
import type { Context } from "../../platform/context/context.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { type Artifact, readArtifact } from "../artifacts/read.ts";
import { getKeptCapture, type Version, versionView } from "./capture-history.ts";
import { shownSource, shownText } from "./content.ts";

const CONTEXT_LINES = 2;
const MAX_CHANGED_LINES = 2000;

const hunk = z.object({
  before_line: z.int(),
  after_line: z.int(),
  lines: z.array(z.string()).describe("Each begins with -, + or a space, as in a unified diff."),
});

export const captureDiff = z.object({
  before: versionView,
  after: versionView,
  bytes_changed: z.boolean(),
  text_changed: z.boolean().nullable().describe("Null unless both have been interpreted."),
  hunks: z.array(hunk).nullable().describe(`Null also when more than ${MAX_CHANGED_LINES} lines differ.`),
});
export type CaptureDiff = z.infer<typeof captureDiff>;

export async function compareCaptures(
  context: Context,
  tenantId: string,
  id: string,
  otherId: string,
): Promise<CaptureDiff> {
  const read = async (tx: Tx) => [await side(tx, id), await side(tx, otherId)] as const;
  const [before, after] = await context.db.tenant(tenantId, read, { snapshot: true });
  const bytes_changed = before.version.content_hash !== after.version.content_hash;
  const compared = { before: before.version, after: after.version, bytes_changed };
  if (!before.text || !after.text) return { ...compared, text_changed: null, hunks: null };

  const [old, now] = await Promise.all([readArtifact(context, before.text), readArtifact(context, after.text)]);
  return { ...compared, text_changed: !old.equals(now), hunks: await diffLines(`${old}\n`, `${now}\n`) };
}

async function side(tx: Tx, id: string): Promise<{ version: Version; text?: Artifact }> {
  const { version, item } = await getKeptCapture(tx, id);
  await shownSource(tx, item);
  return item.run_id === null ? { version } : { version, text: await shownText(tx, item, "text") };
}

export async function diffLines(before: string, after: string): Promise<CaptureDiff["hunks"]> {
  const { structuredPatch } = await import("diff");
  // With a callback it yields between steps, so a long comparison holds up no other request.
  return new Promise((resolve) => {
    structuredPatch("", "", before, after, "", "", {
      context: CONTEXT_LINES,
      maxEditLength: MAX_CHANGED_LINES,
      callback: (patch) =>
        resolve(
          patch?.hunks.map(({ oldStart, newStart, lines }) => ({
            before_line: oldStart,
            after_line: newStart,
            lines,
          })) ?? null,
        ),
    });
  });
}
