import { Download } from "lucide-react";
import type { ReactNode } from "react";
import type { z } from "zod";
import type { assetView } from "../../../../shared/record/assets/asset-view.ts";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import { API } from "../api/client.ts";
import { useList } from "../api/queries.ts";
import { formatSize } from "../format/numbers.ts";
import { Section } from "../ui/page.tsx";
import { Listed, Nothing } from "../ui/states.tsx";
import type { Column } from "../ui/table.tsx";
import { byId, Table } from "../ui/table.tsx";

type Asset = z.infer<typeof assetView>;

const ROLES: Record<Asset["role"], string> = {
  style: "Style sheet",
  image: "Picture",
  font: "Font",
  page: "Later page",
  document: "Document",
};

function stateOf({ fetched_at, error, content_hash }: Asset): string | undefined {
  if (fetched_at === null) return "Waiting to be fetched.";
  return error ? `${error.message}${content_hash ? " An earlier copy is kept." : ""}` : undefined;
}

/** What is kept with a web page, and why anything is not. */
export function AssetsSection({ item }: { item: ItemView }): ReactNode {
  const path = `/items/${item.id}/assets` as const;
  const columns: Column<Asset>[] = [
    {
      label: "Address",
      kind: "main",
      cell: (asset) => (
        <>
          {asset.url}
          <p className="soft small">{stateOf(asset) ?? asset.mime}</p>
        </>
      ),
    },
    { label: "Kind", cell: ({ role }) => ROLES[role] },
    {
      label: "Size",
      kind: "number",
      cell: ({ byte_size }) => (byte_size === null ? "Not kept" : formatSize(byte_size)),
    },
    {
      label: "Actions",
      kind: "actions",
      cell: ({ id, content_hash }) =>
        content_hash && (
          <a
            className="button quiet icon-only"
            href={`${API}${path}/${id}/file`}
            aria-label="Download"
            title="Download"
          >
            <Download />
          </a>
        ),
    },
  ];
  return (
    <Section title="Kept with the page">
      <Listed query={useList(path)} empty={<Nothing>No style sheets or pictures are kept with this page.</Nothing>}>
        {(rows) => <Table label="Assets" rows={rows} keyOf={byId} columns={columns} />}
      </Listed>
    </Section>
  );
}
