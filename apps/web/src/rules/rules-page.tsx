import { Funnel, Pause, Pencil, Play, Plus, Trash2 } from "lucide-react";
import type { ReactNode } from "react";
import type { RuleActions, RuleConditions } from "../../../../shared/platform/db/json/rule.ts";
import type { RuleView } from "../../../../shared/review/rules/rules.ts";
import { api } from "../api/client.ts";
import { useList } from "../api/queries.ts";
import { humanize } from "../format/words.ts";
import { CONDITION_LABELS, CONDITION_NAMES } from "../inbox/condition-fields.tsx";
import { Action, Opener } from "../ui/action.tsx";
import { Badge } from "../ui/notice.tsx";
import { Page } from "../ui/page.tsx";
import { Empty, Listed } from "../ui/states.tsx";
import type { Column } from "../ui/table.tsx";
import { byId, Table } from "../ui/table.tsx";
import { applyToItems, RuleDialog } from "./rule-dialog.tsx";

const APPLY = {
  title: "Apply this rule to existing items?",
  text: "It decides only on items that nobody has reviewed, and tags all that it hits. Edit shows a preview.",
  verb: "Apply",
};
const DELETE = { title: "Delete this rule?", text: "What it has done stays done.", verb: "Delete" };

const COLUMNS: Column<RuleView>[] = [
  {
    label: "Rule",
    kind: "main",
    cell: ({ name, when, enabled }) => (
      <>
        <strong>{name}</strong> {!enabled && <Badge tone="warn">Paused</Badge>}
        <p className="soft small">{describeConditions(when)}</p>
      </>
    ),
  },
  { label: "Does", cell: ({ then: actions }) => <Effects {...actions} /> },
  { label: "Actions", kind: "actions", cell: (rule) => <RuleButtons rule={rule} /> },
];

export function RulesPage(): ReactNode {
  const add = (
    <Opener needs="review" variant="primary" icon={Plus} dialog={(close) => <RuleDialog onClose={close} />}>
      Add a rule
    </Opener>
  );
  const empty = (
    <Empty icon={Funnel} title="No rules yet">
      A rule is a search with an action. Add one here, or search the inbox and choose Make a rule.
    </Empty>
  );
  return (
    <Page title="Rules" lead="They act on new items in this order, and never override a reviewer." actions={add}>
      <Listed query={useList("/rules")} empty={empty}>
        {(rows) => <Table label="Rules" rows={rows} keyOf={byId} columns={COLUMNS} />}
      </Listed>
    </Page>
  );
}

function describeConditions({ q, feed_id, ...rest }: RuleConditions): string {
  const others = CONDITION_NAMES.map((name) => rest[name] && `${CONDITION_LABELS[name]}: ${rest[name]}`);
  return [q && `Search: ${q}`, feed_id && "One feed", ...others].filter(Boolean).join(" · ") || "Every item";
}

function Effects({ decision, tags = [], skip_model }: RuleActions): ReactNode {
  return (
    <div className="cluster">
      {decision && <Badge tone={decision === "approve" ? "good" : "bad"}>{humanize(decision)}</Badge>}
      {tags.map((tag) => (
        <Badge key={tag}>Tag: {tag}</Badge>
      ))}
      {skip_model && <Badge>Skip the model</Badge>}
    </div>
  );
}

function RuleButtons({ rule }: { rule: RuleView }): ReactNode {
  const { id, name, enabled } = rule;
  const quiet = { needs: "review", variant: "quiet" } as const;
  return (
    <>
      <Action needs="review" confirm={APPLY} run={() => applyToItems(id)} done={(said) => said}>
        Apply
      </Action>
      <Opener
        {...quiet}
        icon={Pencil}
        label={`Edit ${name}`}
        dialog={(close) => <RuleDialog rule={rule} onClose={close} />}
      />
      <Action
        {...quiet}
        icon={enabled ? Pause : Play}
        label={`${enabled ? "Pause" : "Resume"} ${name}`}
        run={() => api.patch(`/rules/${id}`, { enabled: !enabled })}
      />
      <Action
        {...quiet}
        icon={Trash2}
        label={`Delete ${name}`}
        confirm={DELETE}
        run={() => api.delete(`/rules/${id}`)}
        done="Rule deleted"
      />
    </>
  );
}
