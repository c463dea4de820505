import { Download, Eye, GitCompareArrows, RefreshCw } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Version } from "../../../../shared/record/items/capture-history.ts";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import { API, api } from "../api/client.ts";
import { useList } from "../api/queries.ts";
import { formatSize } from "../format/numbers.ts";
import { formatMoment } from "../format/time.ts";
import { stampOf } from "../review/item-labels.ts";
import { Action } from "../ui/action.tsx";
import { Button } from "../ui/button.tsx";
import { Badge } from "../ui/notice.tsx";
import { Section } from "../ui/page.tsx";
import { Listed, Nothing } from "../ui/states.tsx";
import { byId, type Column, Table } from "../ui/table.tsx";
import { CaptureDiff } from "./capture-diff.tsx";
import { openOriginal } from "./original.ts";

export function CapturesTab({ item }: { item: ItemView }): ReactNode {
  const captures = useList(`/items/${item.id}/captures`, { stamp: stampOf(item) });
  const [chosenId, setChosenId] = useState<string>();
  const kept = captures.data?.filter((capture) => capture.source && !capture.source.storage_deleted_at) ?? [];
  const earlierOf = (capture: Version | undefined): Version | undefined =>
    capture && kept.slice(kept.indexOf(capture)).find(({ content_hash }) => content_hash !== capture.content_hash);
  const compared = kept.find(({ id }) => id === chosenId) ?? kept[0];
  const earlier = earlierOf(compared);

  const actions = (capture: Version): ReactNode => (
    <>
      {earlierOf(capture) && (
        <Button icon={GitCompareArrows} aria-pressed={capture === compared} onClick={() => setChosenId(capture.id)}>
          Changes
        </Button>
      )}
      <Button variant="quiet" icon={Eye} label="View" onClick={() => openOriginal(item.id, `page:${capture.id}`)} />
      <a
        className="button quiet icon-only"
        href={`${API}/captures/${capture.id}/file`}
        aria-label="Download"
        title="Download"
      >
        <Download />
      </a>
    </>
  );
  const columns: Column<Version>[] = [
    {
      label: "Capture",
      kind: "main",
      cell: ({ fetched_at, shown, fetch_error, run_error, final_url }) => (
        <>
          <strong>{formatMoment(fetched_at)}</strong> {shown && <Badge tone="good">Shown</Badge>}
          <p className="soft small">{fetch_error ?? run_error?.message ?? (final_url !== item.url && final_url)}</p>
        </>
      ),
    },
    { label: "Answer", cell: ({ fetch_status }) => (item.url ? fetch_status && `HTTP ${fetch_status}` : "Upload") },
    { label: "Size", kind: "number", cell: ({ source }) => source && formatSize(source.byte_size) },
    {
      label: "SHA-256",
      cell: ({ content_hash }) => content_hash && <code title={content_hash}>{content_hash.slice(0, 12)}</code>,
    },
    { label: "Actions", kind: "actions", cell: (capture) => kept.includes(capture) && actions(capture) },
  ];
  const refetch = item.url && (
    <Action needs="ingest" icon={RefreshCw} run={() => api.post(`/items/${item.id}/refetch`)}>
      Fetch again
    </Action>
  );
  return (
    <>
      <Section title="Captures" actions={refetch}>
        <Listed query={captures} empty={<Nothing>Nothing has been captured yet.</Nothing>}>
          {(rows) => <Table label="Captures" rows={rows} keyOf={byId} columns={columns} />}
        </Listed>
      </Section>
      {compared && earlier && (
        <Section title={`Changes since ${formatMoment(earlier.fetched_at)}`}>
          <CaptureDiff key={compared.run_id} before={earlier.id} after={compared.id} />
        </Section>
      )}
    </>
  );
}
