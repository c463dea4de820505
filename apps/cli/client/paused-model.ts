import { LarderError } from "../../../shared/base/errors/larder-error.ts";
import type { StatusView } from "../../../shared/operations/status.ts";

const PATIENCE_MS = 45_000;

/**
 * A bad key or an empty account pauses a model until someone acts, and a scheduled command must not hang on that.
 * The returned check throws once a model has stayed paused for a while with no change in the work `remaining`.
 */
export function pausedModelCheck(): (status: Pick<StatusView, "paused">, remaining: number) => void {
  let last = { remaining: -1, at: 0 };
  return ({ paused }, remaining) => {
    if (remaining !== last.remaining || paused.length === 0) last = { remaining, at: Date.now() };
    if (Date.now() - last.at < PATIENCE_MS) return;
    const causes = paused.map(({ model, reason }) => `${model}: ${reason.message}`).join("\n");
    throw new LarderError(
      "MODEL_PAUSED",
      `Model runs are paused. They are kept, and resume once this is mended:\n${causes}`,
    );
  };
}
