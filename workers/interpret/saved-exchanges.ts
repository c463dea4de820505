import { setTimeout as sleep } from "node:timers/promises";
import { Postpone } from "../../shared/base/errors/step-errors.ts";
import { withStoredBlobs } from "../../shared/platform/blobs/write-through.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { isDatabaseOutage } from "../../shared/platform/db/database.ts";
import { assertClaims, asTenantOf, type Step } from "../../shared/platform/queue/step.ts";
import { artifactOf, blobDraftsOf, insertArtifacts } from "../../shared/record/artifacts/write.ts";
import type { Ports } from "./model/conversation.ts";
import { readRunArtifact } from "./run-artifacts.ts";

const SAVE_AGAIN_MS = 1000;

/** Keeps each exchange as two artifacts of the run: `prompt` and `response`, or `prompt.CALL` and `response.CALL`. */
export function savedExchanges(context: Context, step: Step, artifactNames: string[]): Ports["saved"] {
  const run = { id: step.subject_id, tenant_id: step.tenant_id };
  const nameOf = (part: string, call: string): string => (call ? `${part}.${call}` : part);
  return {
    async load(call) {
      if (!artifactNames.includes(nameOf("response", call))) return undefined;
      const request = await readRunArtifact(context, run, nameOf("prompt", call));
      const response = await readRunArtifact(context, run, nameOf("response", call));
      return request && response ? { request: JSON.parse(request), response } : undefined;
    },

    async save(call, { request, response }) {
      const drafts = [
        artifactOf(nameOf("prompt", call), JSON.stringify(request), "application/json"),
        artifactOf(nameOf("response", call), response, "application/json"),
      ];
      const artifacts = drafts.map((draft) => ({ draft, owner: { run_id: run.id } }));
      // The answer is paid for and exists only here, so an outage is waited out rather than started over.
      for (;;) {
        try {
          return await withStoredBlobs(context, run.tenant_id, blobDraftsOf(drafts), (blobs) =>
            asTenantOf(context, step, async (tx) => {
              await assertClaims(tx, [step]);
              await insertArtifacts(tx, artifacts, blobs);
            }),
          );
        } catch (error) {
          if (!(error instanceof Postpone || isDatabaseOutage(error))) throw error;
          await sleep(SAVE_AGAIN_MS, undefined, { signal: step.signal });
        }
      }
    },
  };
}
