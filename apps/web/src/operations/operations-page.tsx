import { ExternalLink } from "lucide-react";
import type { ReactNode } from "react";
import { useApi } from "../api/queries.ts";
import { useCan } from "../api/session.ts";
import { useStatus } from "../api/status.ts";
import { OlderReadings } from "../backfills/older-readings.tsx";
import { Notice } from "../ui/notice.tsx";
import { Page } from "../ui/page.tsx";
import { Loaded } from "../ui/states.tsx";
import { Failures } from "./failures.tsx";
import { REFRESH_MS } from "./overview.ts";
import { Pauses } from "./pauses.tsx";
import { Pipeline } from "./pipeline.tsx";
import { Storage } from "./storage.tsx";
import { Throughput } from "./throughput.tsx";
import { Workers } from "./workers.tsx";

/** Stages that are not named after the worker that runs them. */
const WORKER_OF: Record<string, string> = {
  scan: "store-raw",
  index: "interpret",
  rules: "interpret",
  backfill: "interpret",
};

export function OperationsPage(): ReactNode {
  const query = useApi("/operations", { every: () => REFRESH_MS });
  const status = useStatus().data;
  const board = useCan("admin") && (
    <a className="button" href="/queues" target="_blank" rel="noreferrer">
      <ExternalLink /> Bull Board
    </a>
  );
  return (
    <Page title="Operations" lead="What the pipeline is doing, and why anything waits." actions={board}>
      <Loaded query={query}>
        {({ stages, workers, holds, stalls }) => (
          <>
            {stages
              .filter((stage) => stage.no_worker)
              .map(({ kind }) => (
                <Notice key={kind} tone="bad">
                  The stage <strong>{kind}</strong> has work but no worker. Start one with{" "}
                  <code>larder worker {WORKER_OF[kind] ?? kind}</code>.
                </Notice>
              ))}
            {[...new Set(stalls.flatMap(({ reason }) => (reason.code === "NO_WORKER" ? [] : reason.message)))].map(
              (message) => (
                <Notice key={message} tone="bad">
                  <strong>Work is not moving.</strong> {message}
                </Notice>
              ),
            )}
            <OlderReadings />
            <Pipeline stages={stages} holds={holds} />
            <Throughput />
            <Failures />
            <Pauses holds={holds} />
            <Workers workers={workers} />
            {status && <Storage status={status} />}
          </>
        )}
      </Loaded>
    </Page>
  );
}
