import { setTimeout as sleep } from "node:timers/promises";
import { codeOf, type Reason } from "../../shared/base/errors/larder-error.ts";
import type { RunView } from "../../shared/record/runs/run-view.ts";
import type { Caller } from "./tool.ts";

export interface Interpretation
  extends Pick<RunView, "unknown_field_count" | "extraction_completeness" | "confidence" | "previous_run_id"> {
  run_id: string | null;
  /** "pending" or "running" when the wait ended first. */
  status: string;
  entities: { entity_id: string; entity_type: string; fields: Record<string, unknown> }[];
  error: Reason | null;
}

const LONGEST_PAUSE_MS = 500;
const MAX_ENTITIES = 200;

export function withoutResult(status: string, error: Reason | null = null): Interpretation {
  const unknown = { unknown_field_count: null, extraction_completeness: null, confidence: null, previous_run_id: null };
  return { run_id: null, status, entities: [], ...unknown, error };
}

/** Reads until the thing has ended or the wait is over. Undefined for a token that may ingest but not read. */
export async function waitFor<T>(
  caller: Caller,
  read: () => Promise<T>,
  hasEnded: (latest: T) => boolean,
): Promise<T | undefined> {
  const deadline = Date.now() + caller.waitMs;
  try {
    for (let pauseMs = 25; ; pauseMs = Math.min(pauseMs * 1.5, LONGEST_PAUSE_MS)) {
      const latest = await read();
      if (hasEnded(latest) || Date.now() >= deadline) return latest;
      await sleep(pauseMs, undefined, { signal: caller.signal });
    }
  } catch (error) {
    if (codeOf(error) === "FORBIDDEN") return undefined;
    throw error;
  }
}

/** Items with the same bytes share a run. Given one of them, the others' documents are left out. */
export async function interpretationOf({ rest }: Caller, run: RunView, itemId?: string): Promise<Interpretation> {
  const found = await rest.get("/entities", { run_id: run.id, limit: MAX_ENTITIES });
  const documents = itemId ? [await rest.get(`/entities/${itemId}`)] : found.data.filter((each) => each.item_id);
  const entities = run.status === "completed" ? [...documents, ...found.data.filter((each) => !each.item_id)] : [];
  return {
    run_id: run.id,
    status: run.status,
    entities: entities.map(({ id, entity_type, snapshot }) => ({ entity_id: id, entity_type, fields: snapshot })),
    unknown_field_count: run.unknown_field_count,
    extraction_completeness: run.extraction_completeness,
    confidence: run.confidence,
    previous_run_id: run.previous_run_id,
    error: run.error,
  };
}
