import type { ReactNode } from "react";
import type { StatusView } from "../../../../shared/operations/status.ts";
import { countOf, formatNumber, formatPercent, formatSize } from "../format/numbers.ts";
import { humanize } from "../format/words.ts";
import { Facts } from "../ui/facts.tsx";
import { Meter, Notice } from "../ui/notice.tsx";
import { Section } from "../ui/page.tsx";

export function Storage({ status: { storage, usage } }: { status: StatusView }): ReactNode {
  const { raw, text, thumb, artifact } = storage.bytes_by_kind;
  const stored = {
    Originals: formatSize(raw),
    Text: formatSize(text),
    Thumbnails: formatSize(thumb),
    Artifacts: formatSize(artifact),
    "In the spool": formatSize(storage.spool_bytes),
    Database: storage.database_bytes !== null && formatSize(storage.database_bytes),
  };
  return (
    <Section title="Storage and quotas">
      {storage.failed_uploads > 0 && (
        <Notice tone="bad">
          {countOf(storage.failed_uploads, "file")} could not be stored. The bytes are kept in the spool.
        </Notice>
      )}
      <div className="columns even">
        <div className="card padded">
          <Facts of={stored} />
        </div>
        <div className="card padded stack">
          <Quota name="Storage" used={usage.storage_bytes} limit={usage.storage_limit} format={formatSize} />
          <Quota name="Runs this month" used={usage.runs_this_month} limit={usage.run_limit} format={formatNumber} />
          <p className="soft small">
            Plan: {humanize(usage.plan)}. {formatPercent(storage.dedup_rate)} of arrivals were already held, which saved{" "}
            {formatSize(storage.dedup_saved_bytes)}.
          </p>
        </div>
      </div>
    </Section>
  );
}

interface QuotaProps {
  name: string;
  used: number;
  limit: number | null;
  format(amount: number): string;
}

function Quota({ name, used, limit, format }: QuotaProps): ReactNode {
  return (
    <div className="stack tight">
      <p className="cluster apart">
        <strong>{name}</strong>{" "}
        {limit === null ? `${format(used)}, with no limit` : `${format(used)} of ${format(limit)}`}
      </p>
      {limit !== null && <Meter label={name} value={used} max={limit} />}
    </div>
  );
}
