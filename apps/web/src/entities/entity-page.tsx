import { Merge } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useLocation } from "wouter";
import type { EntityView, ObservationView } from "../../../../shared/record/entities/entity-view.ts";
import { api } from "../api/client.ts";
import { useApi, useList } from "../api/queries.ts";
import { countOf } from "../format/numbers.ts";
import { formatValue, humanize } from "../format/words.ts";
import { Opener } from "../ui/action.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Facts } from "../ui/facts.tsx";
import { Options, Select, textIn } from "../ui/form.tsx";
import { Badge } from "../ui/notice.tsx";
import { Page, Section } from "../ui/page.tsx";
import { Listed, Loaded, Nothing } from "../ui/states.tsx";
import { entityName } from "./entity-name.ts";
import { FieldList } from "./field-list.tsx";
import { Provenance } from "./provenance.tsx";

export function EntityPage({ id }: { id: string }): ReactNode {
  return <Loaded query={useApi(`/entities/${id}`)}>{(entity) => <Entity entity={entity} />}</Loaded>;
}

function Entity({ entity }: { entity: EntityView }): ReactNode {
  const observations = useList(`/entities/${entity.id}/observations`);
  const merged = entity.merged_ids.length > 0 ? `, with ${countOf(entity.merged_ids.length, "other")} merged in` : "";
  function noteOn(field: string): ReactNode {
    const origin = entity.provenance[field];
    if (!origin) return null;
    return (
      <>
        <Provenance of={origin} />
        {origin.evidence?.quote && (
          <p>
            “{origin.evidence.quote}”{!origin.evidence.verified && " (not found in the text)"}
          </p>
        )}
      </>
    );
  }
  return (
    <Page
      title={entityName(entity)}
      lead={humanize(entity.entity_type) + merged}
      back={{ href: "/entities", label: "Entities" }}
      actions={
        entity.item_id ? (
          <Link className="button" href={`/items/${entity.item_id}`}>
            Open the item
          </Link>
        ) : (
          <Opener needs="review" icon={Merge} dialog={(close) => <MergeDialog entity={entity} onClose={close} />}>
            Merge
          </Opener>
        )
      }
    >
      <div className="columns">
        <Section title="Snapshot">
          <FieldList
            entity={entity}
            noteOn={noteOn}
            onCorrect={(field, value, reason) =>
              api.post(`/entities/${entity.id}/corrections`, { field, value, reason })
            }
          />
        </Section>
        <Section title="Observations">
          <Listed query={observations} empty={<Nothing>Nothing has been observed.</Nothing>}>
            {(rows) => rows.map((row) => <Observation key={row.id} observation={row} />)}
          </Listed>
        </Section>
      </div>
    </Page>
  );
}

function Observation({ observation }: { observation: ObservationView }): ReactNode {
  const facts = Object.entries(observation.properties).map(([name, value]) => [
    humanize(name),
    formatValue(value) || "None",
  ]);
  return (
    <div className="card padded stack tight">
      <div className="cluster apart">
        <p className="soft small">
          <Provenance of={observation} />
        </p>
        {observation.operation !== "set" && <Badge>{humanize(observation.operation)}</Badge>}
        {!observation.counts && <Badge tone="warn">No longer counts</Badge>}
      </div>
      {facts.length > 0 && <Facts of={Object.fromEntries(facts)} />}
    </div>
  );
}

function MergeDialog({ entity, onClose }: { entity: EntityView; onClose(): void }): ReactNode {
  const [, navigate] = useLocation();
  const peers = useList("/entities", { query: { entity_type: entity.entity_type, limit: 500 } });
  const names = (peers.data ?? [])
    .filter(({ id }) => id !== entity.id)
    .map((peer) => [peer.id, entityName(peer)] as const);
  async function merge(form: FormData): Promise<void> {
    const survivor = await api.post(`/entities/${entity.id}/merge`, { into: textIn(form, "into") });
    navigate(`/entities/${survivor.id}`);
  }
  return (
    <FormDialog title={`Merge “${entityName(entity)}”`} verb="Merge" onSubmit={merge} onClose={onClose}>
      <Select
        label="Into"
        name="into"
        required
        hint="Its observations then count towards that entity. This cannot be undone."
      >
        <Options of={{ "": "Choose one", ...Object.fromEntries(names.sort((a, b) => a[1].localeCompare(b[1]))) }} />
      </Select>
    </FormDialog>
  );
}
