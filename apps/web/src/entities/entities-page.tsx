import { Shapes } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useSearchParams } from "wouter";
import type { EntityView } from "../../../../shared/record/entities/entity-view.ts";
import { withQuery } from "../../../api/client.ts";
import { useList } from "../api/queries.ts";
import { formatValue, humanize } from "../format/words.ts";
import { Badge } from "../ui/notice.tsx";
import { Page, Tabs } from "../ui/page.tsx";
import { Empty, Listed } from "../ui/states.tsx";
import { byId, type Column, Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";
import { entityName } from "./entity-name.ts";

const COLUMNS: Column<EntityView>[] = [
  {
    label: "Entity",
    kind: "main",
    cell: (entity) => (
      <>
        <Link href={`/entities/${entity.id}`}>{entityName(entity)}</Link>
        <p className="soft small">{detailsOf(entity)}</p>
      </>
    ),
  },
  { label: "Type", cell: (entity) => <Badge>{humanize(entity.entity_type)}</Badge> },
  { label: "First seen", cell: (entity) => <Time at={entity.created_at} /> },
];

export function EntitiesPage(): ReactNode {
  const type = useSearchParams()[0].get("type") ?? "";
  const entities = useList("/entities", { query: { entity_type: type } });
  const types = useList("/schemas").data?.map(({ name }) => name) ?? [];
  const tabs = ["", ...types.filter((name) => name !== "document")].map((name) => ({
    label: humanize(name || "all"),
    href: withQuery("/entities", { type: name }),
    current: name === type,
  }));
  const empty = (
    <Empty icon={Shapes} title={type ? `No ${humanize(type).toLowerCase()} yet` : "No entities yet"}>
      People, organizations and places appear once a model interprets items (set <code>LARDER_MODEL</code>), or a
      program sends observations.
    </Empty>
  );
  return (
    <Page title="Entities" lead="The things that your items speak of, and where each fact came from.">
      <Tabs label="Type" tabs={tabs} />
      <Listed query={entities} empty={empty}>
        {(rows) => <Table label="Entities" rows={rows} keyOf={byId} columns={COLUMNS} />}
      </Listed>
    </Page>
  );
}

function detailsOf(entity: EntityView): string {
  const others = Object.values(entity.snapshot)
    .map(formatValue)
    .filter((text) => text && text !== entityName(entity));
  return others.join(" · ").slice(0, 160);
}
