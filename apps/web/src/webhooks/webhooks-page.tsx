import { Plus, Webhook } from "lucide-react";
import { type ReactNode, useState } from "react";
import { Link } from "wouter";
import type { WebhookView } from "../../../../shared/record/webhooks/webhooks.ts";
import type { BodyOf } from "../../../api/client.ts";
import { api } from "../api/client.ts";
import { useList } from "../api/queries.ts";
import { formatNumber } from "../format/numbers.ts";
import { Opener } from "../ui/action.tsx";
import { Page } from "../ui/page.tsx";
import { SecretDialog } from "../ui/secret-dialog.tsx";
import { Empty, Listed } from "../ui/states.tsx";
import { byId, type Column, Table } from "../ui/table.tsx";
import { WebhookDialog } from "./webhook-dialog.tsx";
import { WebhookHealth } from "./webhook-health.tsx";

const COLUMNS: Column<WebhookView>[] = [
  {
    label: "Webhook",
    kind: "main",
    cell: ({ id, url, description, events }) => (
      <>
        <Link href={`/webhooks/${id}`}>{description ?? url}</Link>
        <p className="soft small">{[...(description ? [url] : []), events.join(", ")].join(" · ")}</p>
      </>
    ),
  },
  { label: "Health", cell: (webhook) => <WebhookHealth webhook={webhook} /> },
  { label: "Pending", kind: "number", cell: ({ pending }) => formatNumber(pending) },
  { label: "Given up", kind: "number", cell: ({ failed }) => formatNumber(failed) },
];

export function WebhooksPage(): ReactNode {
  const [secret, setSecret] = useState<string>();
  const webhooks = useList("/webhooks", { every: () => 5000 });
  const create = async ({ url = "", ...rest }: BodyOf<"PATCH", "/webhooks/{id}">): Promise<void> =>
    setSecret((await api.post("/webhooks", { url, ...rest })).secret);
  const add = (
    <Opener
      needs="manage"
      variant="primary"
      icon={Plus}
      dialog={(close) => <WebhookDialog onSave={create} onClose={close} />}
    >
      Add a webhook
    </Opener>
  );
  const empty = (
    <Empty icon={Webhook} title="No webhooks yet">
      Tell another program when an item is published, withdrawn or taken down.
    </Empty>
  );
  return (
    <Page title="Webhooks" lead="Signed events, retried until they arrive, logged and replayable." actions={add}>
      <Listed query={webhooks} empty={empty}>
        {(rows) => <Table label="Webhooks" rows={rows} keyOf={byId} columns={COLUMNS} />}
      </Listed>
      {secret && (
        <SecretDialog
          title="The webhook is added"
          label="Signing secret"
          secret={secret}
          hint="Copy it now: it is not shown again. Any Standard Webhooks library can verify deliveries with it."
          onClose={() => setSecret(undefined)}
        />
      )}
    </Page>
  );
}
