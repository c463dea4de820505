import { Pause, Pencil, Play, RefreshCw, Send, Trash2 } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useLocation } from "wouter";
import type { z } from "zod";
import type { deliveryView } from "../../../../shared/record/webhooks/deliveries.ts";
import type { WebhookView } from "../../../../shared/record/webhooks/webhooks.ts";
import { api } from "../api/client.ts";
import { useApi, useList } from "../api/queries.ts";
import { countOf } from "../format/numbers.ts";
import { formatDuration } from "../format/time.ts";
import { hostOf, humanize } from "../format/words.ts";
import { Action, Opener } from "../ui/action.tsx";
import { Badge, Notice } from "../ui/notice.tsx";
import { Page, Section } from "../ui/page.tsx";
import { Listed, Loaded, Nothing } from "../ui/states.tsx";
import { byId, type Column, Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";
import { WebhookDialog } from "./webhook-dialog.tsx";
import { WebhookHealth } from "./webhook-health.tsx";

type Delivery = z.infer<typeof deliveryView>;

const TONES = { pending: "warn", delivered: "good", failed: "bad" } as const;

export function WebhookPage({ id }: { id: string }): ReactNode {
  const query = useApi(`/webhooks/${id}`, { every: () => 5000 });
  return <Loaded query={query}>{(webhook) => <Webhook webhook={webhook} />}</Loaded>;
}

function Webhook({ webhook }: { webhook: WebhookView }): ReactNode {
  const path = `/webhooks/${webhook.id}` as const;
  const deliveries = useList(`${path}/deliveries`, {
    every: (all) => (all.some(({ status }) => status === "pending") ? 1000 : 5000),
  });
  const lead = (
    <div className="cluster">
      <WebhookHealth webhook={webhook} /> <span className="one-line">{webhook.url}</span>
    </div>
  );
  const replayFailed = webhook.failed > 0 && (
    <Action icon={RefreshCw} run={() => api.post(`${path}/replay`)}>
      Replay the {webhook.failed} given up
    </Action>
  );
  return (
    <Page
      title={webhook.description ?? hostOf(webhook.url)}
      lead={lead}
      back={{ href: "/webhooks", label: "Webhooks" }}
      actions={<Actions webhook={webhook} />}
    >
      {webhook.failures > 0 && (
        <Notice tone="bad">
          {webhook.last_error?.message} {countOf(webhook.failures, "attempt has", "attempts have")} failed in a row.
        </Notice>
      )}
      <Section title="Deliveries" actions={replayFailed}>
        <Listed
          query={deliveries}
          empty={<Nothing>Nothing has been sent yet. It listens for {webhook.events.join(", ")}.</Nothing>}
        >
          {(rows) => <Table label="Deliveries" rows={rows} keyOf={byId} columns={columnsFor(path)} />}
        </Listed>
      </Section>
    </Page>
  );
}

function columnsFor(path: `/webhooks/${string}`): Column<Delivery>[] {
  return [
    {
      label: "Event",
      kind: "main",
      cell: ({ type, item_id, error, attempts, next_attempt_at }) => (
        <>
          {item_id ? <Link href={`/items/${item_id}`}>{type}</Link> : <strong>{type}</strong>}
          <p className="soft small">
            {(error ?? attempts.at(-1)?.error)?.message}{" "}
            {next_attempt_at && (
              <>
                Next attempt <Time at={next_attempt_at} />.
              </>
            )}
          </p>
        </>
      ),
    },
    { label: "Status", cell: ({ status }) => <Badge tone={TONES[status]}>{humanize(status)}</Badge> },
    {
      label: "Answer",
      cell: ({ attempts }) =>
        attempts
          .slice(-1)
          .map((last) => `${last.response_status ?? "None"}, in ${formatDuration(last.duration_ms)}`)[0],
    },
    { label: "Attempts", kind: "number", cell: ({ attempts }) => attempts.length },
    { label: "Queued", cell: ({ queued_at }) => <Time at={queued_at} /> },
    {
      label: "Actions",
      kind: "actions",
      cell: ({ id }) => (
        <Action icon={RefreshCw} run={() => api.post(`${path}/replay`, { delivery_id: id })}>
          Replay
        </Action>
      ),
    },
  ];
}

function Actions({ webhook }: { webhook: WebhookView }): ReactNode {
  const [, navigate] = useLocation();
  const path = `/webhooks/${webhook.id}` as const;
  const confirm = {
    title: "Delete this webhook?",
    text: "Its log and its pending deliveries go with it.",
    verb: "Delete",
  };
  return (
    <>
      {webhook.enabled && (
        <Action variant="primary" icon={Send} run={() => api.post(`${path}/test`)}>
          Send a test
        </Action>
      )}
      <Action icon={webhook.enabled ? Pause : Play} run={() => api.patch(path, { enabled: !webhook.enabled })}>
        {webhook.enabled ? "Disable" : "Enable"}
      </Action>
      <Opener
        icon={Pencil}
        dialog={(close) => (
          <WebhookDialog webhook={webhook} onSave={(changes) => api.patch(path, changes)} onClose={close} />
        )}
      >
        Edit
      </Opener>
      <Action
        variant="danger"
        icon={Trash2}
        label="Delete"
        confirm={confirm}
        run={() => api.delete(path).then(() => navigate("/webhooks"))}
        done="Webhook deleted"
      />
    </>
  );
}
