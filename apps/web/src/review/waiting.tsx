import type { ReactNode } from "react";
import type { Waiting } from "../../../../shared/record/items/waiting.ts";
import { countOf } from "../format/numbers.ts";
import { Elapsed, Time } from "../ui/time.tsx";

const STEPS: Record<string, [running: string, waiting: string]> = {
  fetch: ["Being fetched", "Waiting to be fetched"],
  "store-raw": ["Being stored", "Waiting to be stored"],
  "upload-retry": ["Being stored", "Waiting to be stored"],
  scan: ["Being scanned", "Waiting for the virus scan"],
  interpret: ["Being interpreted", "Waiting to be interpreted"],
  index: ["Being indexed", "Waiting to be indexed"],
};

/** What an item waits for, since when, why, and what comes next. */
export function WaitingText({ waiting }: { waiting: Waiting }): ReactNode {
  const { step, state, since, reason, attempts, next_attempt_at: next, has_worker } = waiting;
  const [running, waits] = STEPS[step] ?? [`In the step ${step}`, `Waiting for the step ${step}`];
  return (
    <>
      {state === "running" ? running : waits} for <Elapsed since={since} />.{" "}
      {reason && `${reason.message.replace(/\.$/, "")}. `}
      {state !== "running" && attempts > 0 && `${countOf(attempts, "attempt")} so far. `}
      {state === "parked" && "It is out of retries, and kept until the cause is mended. "}
      {next && Date.parse(next) > Date.now() && (
        <>
          Next attempt <Time at={next} />.{" "}
        </>
      )}
      {!has_worker && <strong>No {step} worker is running.</strong>}
    </>
  );
}
