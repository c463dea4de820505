import { KeyRound, Plus } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { TokenView } from "../../../../shared/access/tokens.ts";
import type { Scope } from "../../../../shared/platform/db/vocabulary.ts";
import { api } from "../api/client.ts";
import { useList } from "../api/queries.ts";
import { Action, Opener } from "../ui/action.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Checkbox, Input, Options, Select, textIn } from "../ui/form.tsx";
import { Badge } from "../ui/notice.tsx";
import { Page } from "../ui/page.tsx";
import { SecretDialog } from "../ui/secret-dialog.tsx";
import { Empty, Listed } from "../ui/states.tsx";
import { byId, type Column, Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";

const SCOPES: Record<Scope, string> = {
  read: "See items, files and events. The review app needs it.",
  ingest: "Add URLs, files and feeds.",
  review: "Approve, reject, publish and correct.",
  manage: "Tokens, webhooks, backfills and takedowns.",
};
const LIFETIMES = { "90d": "In 90 days", "30d": "In 30 days", "1d": "In a day", "365d": "In a year", "": "Never" };
const CONFIRM = {
  title: "Revoke this token?",
  text: "Programs and browsers that use it lose access at once.",
  verb: "Revoke",
};

const COLUMNS: Column<TokenView>[] = [
  { label: "Name", kind: "main", cell: (token) => <strong>{token.name || "Unnamed"}</strong> },
  { label: "Scopes", cell: (token) => token.scopes.join(", ") },
  { label: "Created", cell: (token) => <Time at={token.created_at} /> },
  { label: "Expires", cell: (token) => <Expiry token={token} /> },
  {
    label: "Actions",
    kind: "actions",
    cell: ({ id, revoked_at }) =>
      !revoked_at && (
        <Action variant="danger" confirm={CONFIRM} run={() => api.delete(`/tokens/${id}`)} done="Token revoked">
          Revoke
        </Action>
      ),
  },
];

export function TokensPage(): ReactNode {
  const [secret, setSecret] = useState<string>();
  const add = (
    <Opener
      needs="manage"
      variant="primary"
      icon={Plus}
      dialog={(close) => <TokenDialog onMade={setSecret} onClose={close} />}
    >
      Create a token
    </Opener>
  );
  const empty = (
    <Empty icon={KeyRound} title="No tokens yet">
      Give each program and each reviewer a token of their own, with only the scopes that they need.
    </Empty>
  );
  return (
    <Page title="Tokens" lead="Access for programs, agents and other reviewers." actions={add}>
      <Listed query={useList("/tokens")} empty={empty}>
        {(rows) => <Table label="Tokens" rows={rows} keyOf={byId} columns={COLUMNS} />}
      </Listed>
      {secret && (
        <SecretDialog
          title="Your new token"
          label="Token"
          secret={secret}
          hint="Copy it now: it is not shown again."
          onClose={() => setSecret(undefined)}
        />
      )}
    </Page>
  );
}

function Expiry({ token: { revoked_at, expires_at } }: { token: TokenView }): ReactNode {
  if (revoked_at) return <Badge tone="bad">Revoked</Badge>;
  if (!expires_at) return "Never";
  return Date.parse(expires_at) < Date.now() ? <Badge tone="warn">Expired</Badge> : <Time at={expires_at} />;
}

function TokenDialog({ onMade, onClose }: { onMade(secret: string): void; onClose(): void }): ReactNode {
  async function create(form: FormData): Promise<void> {
    if (!form.has("scopes")) throw new Error("Choose at least one scope.");
    const asked = {
      name: textIn(form, "name"),
      scopes: form.getAll("scopes") as Scope[],
      expires_in: textIn(form, "expires_in") || undefined,
    };
    onMade((await api.post("/tokens", asked)).token);
  }
  return (
    <FormDialog title="Create a token" verb="Create" onSubmit={create} onClose={onClose}>
      <Input label="Name" name="name" required maxLength={200} placeholder="What or who uses it" />
      <fieldset className="stack tight">
        <legend>Scopes</legend>
        {Object.entries(SCOPES).map(([scope, allows]) => (
          <Checkbox
            key={scope}
            name="scopes"
            value={scope}
            label={scope}
            hint={allows}
            defaultChecked={scope === "read"}
          />
        ))}
      </fieldset>
      <Select label="Expires" name="expires_in">
        <Options of={LIFETIMES} />
      </Select>
    </FormDialog>
  );
}
