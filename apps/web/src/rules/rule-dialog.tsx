import { useMutation } from "@tanstack/react-query";
import { Eye } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { RuleActions, RuleConditions } from "../../../../shared/platform/db/json/rule.ts";
import type { RulePreview } from "../../../../shared/review/rules/existing-items.ts";
import type { RuleView } from "../../../../shared/review/rules/rules.ts";
import { api } from "../api/client.ts";
import { queryClient } from "../api/queries.ts";
import { FeedOptions } from "../feeds/feed-options.tsx";
import { countOf, formatNumber } from "../format/numbers.ts";
import { linesOf } from "../format/words.ts";
import { CONDITION_NAMES, ConditionFields } from "../inbox/condition-fields.tsx";
import { titleOf } from "../review/item-labels.ts";
import { INBOX_KEY } from "../review/shown-items.ts";
import { Button } from "../ui/button.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Checkbox, Input, Options, Select, textIn } from "../ui/form.tsx";
import { Notice } from "../ui/notice.tsx";
import { toast } from "../ui/toasts.tsx";

interface RuleDialogProps {
  /** The one to change, if it is not a new one. */
  rule?: RuleView;
  when?: RuleConditions;
  onClose(): void;
}

const DECISIONS = { "": "Leave it to a reviewer", reject: "Reject", approve: "Approve" };
const PREVIEWED = 6;

export function RuleDialog({ rule, when = rule?.when ?? {}, onClose }: RuleDialogProps): ReactNode {
  const preview = useMutation({
    mutationFn: (form: FormData) =>
      api.post("/rules/preview", { when: conditionsIn(form), then: actionsIn(form), limit: PREVIEWED }),
  });
  async function save(form: FormData): Promise<void> {
    const actions = actionsIn(form);
    if (!actions) throw new Error("Choose what the rule does: a decision, tags, or skipping the model.");
    const asked = { name: textIn(form, "name"), when: conditionsIn(form), then: actions };
    const { id } = await (rule ? api.patch(`/rules/${rule.id}`, asked) : api.post("/rules", asked));
    toast(form.has("apply") ? await applyToItems(id) : "Rule saved");
  }
  const previewButton = (
    <Button
      icon={Eye}
      busy={preview.isPending}
      onClick={({ currentTarget }) => preview.mutate(new FormData(currentTarget.form ?? undefined))}
    >
      Preview
    </Button>
  );
  return (
    <FormDialog
      title={rule ? "Edit the rule" : "Add a rule"}
      verb="Save"
      onSubmit={save}
      onClose={onClose}
      secondary={previewButton}
    >
      <Input label="Name" name="name" required maxLength={200} defaultValue={rule?.name} />
      <div className="columns narrow">
        <Input label="Search" name="q" maxLength={500} defaultValue={when.q} placeholder="sponsored OR advert" />
        <FeedSelect id={when.feed_id} />
      </div>
      <details open={CONDITION_NAMES.some((name) => when[name])}>
        <summary>More filters</summary>
        <ConditionFields values={when} />
      </details>
      <div className="columns narrow">
        <Select label="Decision" name="decision" defaultValue={rule?.then.decision}>
          <Options of={DECISIONS} />
        </Select>
        <Input
          label="Tags to add"
          name="tags"
          defaultValue={rule?.then.tags?.join(", ")}
          placeholder="Between commas"
        />
      </div>
      <Checkbox
        name="skip_model"
        label="Skip the model"
        hint="A rejected item always does."
        defaultChecked={rule?.then.skip_model}
      />
      <Checkbox name="apply" label="Apply it to existing items too" />
      <div role="status" className="stack tight">
        {preview.error && <Notice tone="bad">{preview.error.message}</Notice>}
        {preview.data && <Hits {...preview.data} />}
        {(preview.data ?? preview.error) && <div ref={reveal} />}
      </div>
    </FormDialog>
  );
}

/** The preview is at the end of a dialog that may scroll. */
function reveal(end: HTMLElement | null): void {
  end?.scrollIntoView({ block: "start" });
}

/** Controlled, so that the rule's feed stays chosen while the list of feeds loads. */
function FeedSelect({ id = "" }: { id: string | undefined }): ReactNode {
  const [chosen, setChosen] = useState(id);
  return (
    <>
      <Select label="Feed" value={chosen} onChange={({ target }) => setChosen(target.value)}>
        <FeedOptions />
      </Select>
      <input type="hidden" name="feed_id" value={chosen} />
    </>
  );
}

function Hits({ data, matched, decided, more }: RulePreview): ReactNode {
  return (
    <>
      <strong>
        It hits {more && "at least "}
        {countOf(matched, "existing item")}
        {decided > 0 && `, and would decide on ${formatNumber(decided)}`}.
      </strong>
      {data.map((item) => (
        <p key={item.id} className="one-line soft" dir="auto">
          {titleOf(item)}
        </p>
      ))}
    </>
  );
}

/** Says what came of it. The inbox's rows are read afresh, since it may have decided on any of them. */
export async function applyToItems(id: string): Promise<string> {
  const { matched, decided, tagged } = await api.post(`/rules/${id}/apply`);
  await queryClient.resetQueries({ queryKey: INBOX_KEY });
  return `It hit ${countOf(matched, "item")}, decided on ${formatNumber(decided)} and tagged ${formatNumber(tagged)}`;
}

function conditionsIn(form: FormData): RuleConditions {
  return Object.fromEntries(
    ["q", "feed_id", ...CONDITION_NAMES].map((name) => [name, textIn(form, name) || undefined]),
  );
}

function actionsIn(form: FormData): RuleActions | undefined {
  const decision = (textIn(form, "decision") || undefined) as RuleActions["decision"];
  const tags = linesOf(textIn(form, "tags").replaceAll(",", "\n"));
  const skip_model = form.has("skip_model");
  return decision || tags.length > 0 || skip_model ? { decision, tags, skip_model } : undefined;
}
