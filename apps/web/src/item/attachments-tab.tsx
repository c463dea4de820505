import { Download, Eye, Paperclip, Trash2 } from "lucide-react";
import type { ReactNode } from "react";
import type { AttachmentView } from "../../../../shared/record/items/attachments.ts";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import { uploadFiles } from "../add/submit.ts";
import { API, api } from "../api/client.ts";
import { useList } from "../api/queries.ts";
import { useCan } from "../api/session.ts";
import { formatSize } from "../format/numbers.ts";
import { Action } from "../ui/action.tsx";
import { Button } from "../ui/button.tsx";
import { FileButton } from "../ui/file-button.tsx";
import { Section } from "../ui/page.tsx";
import { Listed, Nothing } from "../ui/states.tsx";
import { byId, type Column, Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";
import { AssetsSection } from "./assets-section.tsx";
import { openOriginal } from "./original.ts";

const COLUMNS: Column<AttachmentView>[] = [
  {
    label: "File",
    kind: "main",
    cell: ({ filename, description, source }) => (
      <>
        <strong>{filename ?? "Unnamed"}</strong>
        <p className="soft small">{description ?? source.mime}</p>
      </>
    ),
  },
  { label: "Size", kind: "number", cell: ({ source }) => formatSize(source.byte_size) },
  { label: "Added", cell: ({ created_at }) => <Time at={created_at} /> },
  { label: "Actions", kind: "actions", cell: (attachment) => <Actions attachment={attachment} /> },
];

export function AttachmentsTab({ item }: { item: ItemView }): ReactNode {
  const path = `/items/${item.id}/attachments` as const;
  const attach = useCan("ingest") && (
    <FileButton icon={Paperclip} onFiles={(files) => uploadFiles(files, path)}>
      Attach files
    </FileButton>
  );
  return (
    <>
      <Section title="Attachments" actions={attach}>
        <Listed query={useList(path)} empty={<Nothing>Files attached here are kept as long as the item is.</Nothing>}>
          {(rows) => <Table label="Attachments" rows={rows} keyOf={byId} columns={COLUMNS} />}
        </Listed>
      </Section>
      {item.url !== null && item.source?.mime === "text/html" && <AssetsSection item={item} />}
    </>
  );
}

function Actions({ attachment: { id, item_id, filename } }: { attachment: AttachmentView }): ReactNode {
  const path = `/items/${item_id}/attachments/${id}` as const;
  const confirm = { title: "Remove this attachment?", text: `${filename ?? "It"} cannot be restored.`, verb: "Remove" };
  return (
    <>
      <Button variant="quiet" icon={Eye} label="View" onClick={() => openOriginal(item_id, `attachment:${id}`)} />
      <a className="button quiet icon-only" href={`${API}${path}/file`} aria-label="Download" title="Download">
        <Download />
      </a>
      <Action
        needs="review"
        variant="quiet"
        icon={Trash2}
        label="Remove"
        confirm={confirm}
        run={() => api.delete(path)}
      />
    </>
  );
}
