import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useMemo, useState } from "react";
import { Link } from "wouter";
import type { PageSpan } from "../../../../shared/formats/document.ts";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import { API, api, hasCode } from "../api/client.ts";
import { useApi, useList } from "../api/queries.ts";
import { entityName } from "../entities/entity-name.ts";
import { FieldList } from "../entities/field-list.tsx";
import { Provenance } from "../entities/provenance.tsx";
import { showItem } from "../review/shown-items.ts";
import { Loaded } from "../ui/states.tsx";
import { findEvidence } from "./find-evidence.ts";
import { ItemFacts } from "./item-facts.tsx";
import { PdfPage, Reader } from "./reader.tsx";
import "./review-tab.css";

const LEADING = ["title", "author", "published_at", "summary", "tags", "language"];

export function ReviewTab({ item }: { item: ItemView }): ReactNode {
  const [chosen, setChosen] = useState<string>();
  const hasText = item.run !== null && item.released_at === null;
  const entity = useQuery({
    queryKey: ["api", "document", item.id, item.version],
    queryFn: () => api.get(`/entities/${item.entity_id}`),
    placeholderData: (previous) => previous,
  });
  const text = useQuery({
    queryKey: ["text", item.id, item.run?.id],
    queryFn: () =>
      api.text(`/items/${item.id}/text`).catch((error) => (hasCode(error, "NO_TEXT") ? "" : Promise.reject(error))),
    enabled: hasText,
    staleTime: Number.POSITIVE_INFINITY,
    gcTime: 0,
  });
  // Only the run holds each tag's own evidence, and where the pages begin.
  const isPdf = item.source?.mime === "application/pdf";
  const run = useApi(`/runs/${item.run?.id}`, { enabled: hasText && (chosen === "tags" || isPdf) }).data;
  const finding = useMemo(() => {
    if (!chosen || !entity.data || !text.data) return undefined;
    const value = entity.data.snapshot[chosen];
    const ofMembers = Array.isArray(value) ? value.flatMap((member) => run?.evidence[`${chosen}.${member}`] ?? []) : [];
    return findEvidence(text.data, value, [entity.data.provenance[chosen]?.evidence ?? ofMembers].flat());
  }, [chosen, entity.data, text.data, run]);

  const pages = (run?.details?.pages ?? []) as PageSpan[];
  const place = finding?.spans[0]?.start;
  const page = isPdf && place !== undefined ? pages.find(({ start, end }) => start <= place && place < end) : undefined;

  async function correct(field: string, value: unknown, reason: string | undefined): Promise<void> {
    showItem(await api.patch(`/items/${item.id}`, { fields: { [field]: value }, reason, version: item.version }));
  }
  function noteOn(field: string): ReactNode {
    const origin = entity.data?.provenance[field];
    if (field !== chosen || !origin) return origin?.evidence?.verified === false && "Its quote is not in the text.";
    return (
      <>
        <p role="status">{finding?.note}</p>
        <Provenance of={origin} />
      </>
    );
  }
  return (
    <div className="review-tab" data-with-page={page !== undefined}>
      <section className="review-fields stack" aria-label="Fields">
        <Loaded query={entity}>
          {(document) => (
            <FieldList
              entity={document}
              leading={LEADING}
              chosen={chosen}
              onChoose={(field) => setChosen(field === chosen ? undefined : field)}
              onCorrect={correct}
              noteOn={noteOn}
            />
          )}
        </Loaded>
        {item.run && <Mentions runId={item.run.id} />}
        <ItemFacts item={item} />
      </section>
      {page && <PdfPage key={page.number} itemId={item.id} page={page.number} />}
      <section className="card review-text stack" aria-label="Stored text" tabIndex={page && 0}>
        {item.has_thumbnail && /^(image|video)\//.test(item.source?.mime ?? "") && (
          <img src={`${API}/items/${item.id}/thumbnail`} alt="Preview of the original" />
        )}
        {hasText && text.data !== "" ? (
          <Loaded query={text}>{(stored) => <Reader item={item} text={stored} spans={finding?.spans ?? []} />}</Loaded>
        ) : (
          <p className="soft">{item.run ? "No text is held for this item." : "No text has been extracted yet."}</p>
        )}
      </section>
    </div>
  );
}

function Mentions({ runId }: { runId: string }): ReactNode {
  const mentioned = useList("/entities", { query: { run_id: runId } }).data?.filter((entity) => !entity.item_id) ?? [];
  if (mentioned.length === 0) return null;
  return (
    <div className="card padded stack tight">
      <h2 className="review-label">Mentions</h2>
      <div className="cluster">
        {mentioned.map((entity) => (
          <Link key={entity.id} className="badge tone-good" href={`/entities/${entity.id}`}>
            {entityName(entity)}
          </Link>
        ))}
      </div>
    </div>
  );
}
