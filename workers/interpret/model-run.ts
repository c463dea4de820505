import { eq } from "drizzle-orm";
import { codeOf } from "../../shared/base/errors/larder-error.ts";
import { GiveUp, Postpone } from "../../shared/base/errors/step-errors.ts";
import type { PageSpan } from "../../shared/formats/document.ts";
import { withStoredBlobs } from "../../shared/platform/blobs/write-through.ts";
import { type Context, perContext } from "../../shared/platform/context/context.ts";
import { sources } from "../../shared/platform/db/schema/blobs.ts";
import type { RunRow } from "../../shared/platform/db/schema/runs.ts";
import { artifacts } from "../../shared/platform/db/schema/runs.ts";
import { one, valuesOf } from "../../shared/platform/db/sql.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import { metricsOf } from "../../shared/platform/metrics/metrics.ts";
import { forgetEndedHolds } from "../../shared/platform/queue/lane-holds.ts";
import { assertClaims, asTenantOf, finishStep, type Step } from "../../shared/platform/queue/step.ts";
import { type ArtifactDraft, artifactOf, blobDraftsOf } from "../../shared/record/artifacts/write.ts";
import { type EntityType, listEntityTypes } from "../../shared/record/entities/registry.ts";
import { findPause } from "../../shared/record/model/pauses.ts";
import { getPrompt } from "../../shared/record/model/prompts.ts";
import { modelServerOf, noModelServer } from "../../shared/record/model/server.ts";
import { completeRuns, outcomeOf } from "../../shared/record/pipeline/end-runs.ts";
import { markRunning, suspendRun } from "../../shared/record/runs/run-progress.ts";
import type { Vocabulary } from "../../shared/record/taxonomies/match-tags.ts";
import { createSend, type Send } from "./model/client.ts";
import { readUsage } from "./model/completion.ts";
import { Conversation } from "./model/conversation.ts";
import { rememberedDialects } from "./model/dialects.ts";
import type { Embedding } from "./model/embeddings.ts";
import { embedText } from "./model/embeddings.ts";
import { extractWithModel, type ModelExtraction } from "./model/extract.ts";
import { rateLimiter } from "./model/rate-limit.ts";
import { Outage } from "./model/refusal.ts";
import { findingsOf, spendingOf } from "./model-outcome.ts";
import { noteAnswer, pauseModel } from "./outages.ts";
import { readRunArtifact } from "./run-artifacts.ts";
import { FIRST_ITEM_ID, nameInLog } from "./run-log.ts";
import { savedExchanges } from "./saved-exchanges.ts";
import { readVocabularies } from "./vocabularies.ts";

interface Resumed {
  run: RunRow & { item_id: string | null };
  artifactNames: string[];
  instructions: string;
  taxonomies: Vocabulary[];
  entityTypes: EntityType[];
}

const sendOf = perContext(({ config }): Send => {
  const baseUrl = modelServerOf(config);
  if (baseUrl !== undefined) return createSend({ ...config.model, baseUrl, proxies: config.fetch });
  const { code, message } = noModelServer();
  return () => Promise.reject(new Outage(code, message, config.model.pauseMs));
});

/** The second half of a run that uses a model. It starts from the top each time, and replays the saved answers. */
export async function finishWithModel(context: Context, step: Step): Promise<void> {
  const resumed = await asTenantOf(context, step, (tx) => resume(tx, step), { lossy: true });
  if (!resumed) return finishStep(context, step, async () => {});
  const { run } = resumed;
  nameInLog(step, run.source_id, run.item_id);
  const began = performance.now();
  let progressed = false;
  const send: Send = async (...request) => {
    const response = await sendOf(context)(...request);
    progressed = true;
    noteAnswer(context, step);
    const used = readUsage(request[1], response);
    for (const direction of ["input", "output"] as const) {
      metricsOf(context).count("larder_model_tokens_total", { direction }, used[direction]);
    }
    return response;
  };
  const conversation = new Conversation(
    {
      send,
      saved: savedExchanges(context, step, resumed.artifactNames),
      admit: rateLimiter(context, step.signal),
      dialects: rememberedDialects(context, modelServerOf(context.config) ?? ""),
      signal: step.signal,
    },
    context.config.model.pauseMs,
  );

  try {
    const text = (await readRunArtifact(context, run, "text")) ?? "";
    const { artifacts, extraction } = await consult(context, conversation, resumed, text);
    await withStoredBlobs(context, step.tenant_id, blobDraftsOf(artifacts), (blobs) =>
      finishStep(context, step, async (tx) => {
        const outcome = {
          ...outcomeOf(run),
          ...(await findingsOf(tx, run, extraction, resumed.entityTypes, text)),
          ...spendingOf(context.config, run, conversation, began),
        };
        if (conversation.usageIsEstimated) outcome.details = { ...outcome.details, tokens_estimated: true };
        const entities = extraction?.entities ?? [];
        await completeRuns(tx, context.config, [{ run, outcome, text, artifacts, blobs, entities }]);
        await forgetEndedHolds(tx, { kind: "interpret", lane: step.lane });
      }),
    );
  } catch (error) {
    // A run that fails, or waits, still shows what it has cost so far.
    await asTenantOf(context, step, async (tx) => {
      await assertClaims(tx, [step]);
      await suspendRun(tx, run.id, spendingOf(context.config, run, conversation, began));
    });
    throw error instanceof Outage ? await pauseModel(context, step, error, progressed) : error;
  }
}

/** Undefined if the run has ended meanwhile. */
async function resume(tx: Tx, step: Step): Promise<Resumed | undefined> {
  // The job may have been queued just before the pause began.
  const pause = await findPause(tx, step.lane);
  if (pause) throw new Postpone(pause.reason.code, pause.reason.message, 0);
  const [run] = await markRunning(tx, [step.subject_id]);
  if (!run) return undefined;
  const { item_id } = await one(
    tx.select({ item_id: FIRST_ITEM_ID }).from(sources).where(eq(sources.id, run.source_id)),
  );
  const { prompt, prompt_version } = run.interpretation_config;
  return {
    run: { ...run, item_id },
    artifactNames: await valuesOf(
      tx.select({ name: artifacts.name }).from(artifacts).where(eq(artifacts.run_id, run.id)),
    ),
    instructions: prompt === undefined ? "" : (await getPrompt(tx, prompt, prompt_version)).instructions,
    taxonomies: await readVocabularies(tx),
    entityTypes: await listEntityTypes(tx),
  };
}

async function consult(
  context: Context,
  conversation: Conversation,
  { run, instructions, taxonomies, entityTypes }: Resumed,
  text: string,
): Promise<{ artifacts: ArtifactDraft[]; extraction: (ModelExtraction & { warnings: string[] }) | undefined }> {
  const warnings: string[] = [];
  const { model, temperature, embedding_model } = run.interpretation_config;
  const { chunkTokens, maxChunks, maxOutputTokens, reasoningEffort } = context.config.model;
  const artifacts: ArtifactDraft[] = [];
  if (embedding_model !== undefined) {
    const embed = (): Promise<Embedding> => embedText(conversation, embedding_model, text);
    const embedding = await (model === undefined ? embed() : unlessItFails(embed, warnings));
    if (embedding) artifacts.push(artifactOf("embedding", JSON.stringify(embedding), "application/json"));
  }
  if (model === undefined) return { artifacts, extraction: undefined };
  const extraction = await extractWithModel(conversation, {
    text,
    markdown: await readRunArtifact(context, run, "markdown"),
    pages: (run.details?.pages ?? []) as PageSpan[],
    instructions,
    taxonomies,
    entityTypes,
    model,
    temperature: temperature ?? 0,
    chunkTokens,
    maxChunks,
    maxOutputTokens,
    reasoningEffort,
  });
  return { artifacts, extraction: { ...extraction, warnings } };
}

/** An embedding that fails holds up no extraction. If the whole server is down, that fails next, and both are tried again. */
async function unlessItFails(embed: () => Promise<Embedding>, warnings: string[]): Promise<Embedding | undefined> {
  try {
    return await embed().catch((error) => (codeOf(error) === "MODEL_UNAVAILABLE" ? embed() : Promise.reject(error)));
  } catch (error) {
    const isFault = error instanceof GiveUp || (error instanceof Outage && error.code !== "MODEL_RATE_LIMITED");
    if (!isFault) throw error;
    warnings.push(`The text has no embedding; reinterpret it once this is mended. ${error.message}`);
    return undefined;
  }
}
