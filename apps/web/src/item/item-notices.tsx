import { Check, RefreshCw, X } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import { api } from "../api/client.ts";
import { decide } from "../review/decide.ts";
import { WaitingText } from "../review/waiting.tsx";
import { RunDiff } from "../runs/run-diff.tsx";
import { Action } from "../ui/action.tsx";
import { Notice } from "../ui/notice.tsx";
import { Time } from "../ui/time.tsx";
import { CaptureDiff } from "./capture-diff.tsx";

const CANCELLABLE = ["fetch", "interpret"];

/** Whatever a reviewer should know before deciding. An update's changes are long, so they unfold only when asked. */
export function ItemNotices({ item, unfolded }: { item: ItemView; unfolded: boolean }): ReactNode {
  const { waiting, error, update, run } = item;
  const isTakenDown = error?.code === "TAKEN_DOWN";
  const retry = (label: string): ReactNode => (
    <Action needs="ingest" icon={RefreshCw} run={() => api.post(`/items/${item.id}/retry`)}>
      {label}
    </Action>
  );
  return (
    <>
      {waiting && (
        <Notice
          tone={waiting.reason || !waiting.has_worker ? "warn" : "plain"}
          action={
            waiting.state !== "running" && (
              <>
                {waiting.reason && retry("Try now")}
                {CANCELLABLE.includes(waiting.step) && (
                  <Action needs="ingest" icon={X} run={() => api.post(`/items/${item.id}/cancel`)}>
                    Cancel
                  </Action>
                )}
              </>
            )
          }
        >
          <WaitingText waiting={waiting} />
        </Notice>
      )}
      {error && (
        <Notice tone={item.stage === "failed" ? "bad" : "warn"} action={!isTakenDown && !waiting && retry("Retry")}>
          {error.message} <code className="soft">{error.code}</code>
        </Notice>
      )}
      {item.released_at && !isTakenDown && (
        <Notice tone="warn">
          Its bytes were collected <Time at={item.released_at} />.{" "}
          {item.url ? "Fetch it again under Captures" : "Upload the file again"} to review it.
        </Notice>
      )}
      {run?.extraction_completeness === "partial" && (
        <Notice tone="warn">Only a part of the original could be read.</Notice>
      )}
      {item.text_from_feed && <Notice>{item.text_from_feed}</Notice>}
      {item.duplicate_of && (
        <Notice>
          This has the same content as <Link href={`/items/${item.duplicate_of}`}>an earlier item</Link>.
        </Notice>
      )}
      {update && (
        <>
          <Notice
            tone="warn"
            action={
              <Action needs="review" variant="primary" icon={Check} run={() => decide([item], "approve")}>
                Approve the update
              </Action>
            }
          >
            There is a newer version. Consumers see the approved one until you approve this.
          </Notice>
          <details open={unfolded}>
            <summary>What the update changes</summary>
            <div className="stack">
              {run && update.run_id && <RunDiff before={run.id} after={update.run_id} />}
              {item.capture && item.source?.id !== update.source_id && (
                <CaptureDiff key={update.run_id} before={item.capture.id} after={update.capture_id} />
              )}
            </div>
          </details>
        </>
      )}
    </>
  );
}
