import type { ReactNode } from "react";
import { useLocation } from "wouter";
import { api } from "../api/client.ts";
import { useApi } from "../api/queries.ts";
import { formatNumber } from "../format/numbers.ts";
import { Action } from "../ui/action.tsx";
import { Notice } from "../ui/notice.tsx";

const SAMPLE = 20;

/** Offers a backfill for the items that an older extractor read. */
export function OlderReadings(): ReactNode {
  const [, navigate] = useLocation();
  const older = useApi("/extractor").data?.older ?? [];
  async function start(extractor_version: string): Promise<void> {
    const asked = { filter: { extractor_version }, interpretation_config: {}, sample: SAMPLE };
    navigate(`/backfills/${(await api.post("/backfills", asked)).id}`);
  }
  return older.map(({ version, items }) => (
    <Notice
      key={version}
      action={
        <Action needs="manage" run={() => start(version)}>
          Try a backfill on a sample
        </Action>
      }
    >
      {formatNumber(items)} {items === 1 ? "item was" : "items were"} read by an older extractor (version {version}).
    </Notice>
  ));
}
