import type { ReactNode } from "react";
import { Link } from "wouter";
import type { ObservationView } from "../../../../shared/record/entities/entity-view.ts";
import { Time } from "../ui/time.tsx";

type Origin = Pick<ObservationView, "origin" | "actor" | "reason" | "observed_at" | "run_id">;

const SAID_BY = { feed: "From the feed", run: "Found by", structured: "Sent", correction: "Corrected" };

/** Who said it, when and why. */
export function Provenance({ of }: { of: Origin }): ReactNode {
  return (
    <>
      {SAID_BY[of.origin]}{" "}
      {of.origin === "run" ? <Link href={`/runs/${of.run_id}`}>a run</Link> : of.actor && `by ${of.actor}`},{" "}
      <Time at={of.observed_at} />
      {of.reason && `: ${of.reason}`}
    </>
  );
}
