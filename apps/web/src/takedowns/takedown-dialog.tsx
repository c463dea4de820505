import { useMutation } from "@tanstack/react-query";
import { Eye } from "lucide-react";
import type { ReactNode } from "react";
import type { TakedownPreview } from "../../../../shared/custody/takedowns/preview.ts";
import { api } from "../api/client.ts";
import { queryClient } from "../api/queries.ts";
import { countOf } from "../format/numbers.ts";
import { INBOX_KEY } from "../review/shown-items.ts";
import { Button } from "../ui/button.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Checkbox, Input, TextArea, textIn } from "../ui/form.tsx";
import { Notice } from "../ui/notice.tsx";
import { toast } from "../ui/toasts.tsx";

const MOST_LISTED = 5;

export function TakedownDialog({ target, onClose }: { target?: string | undefined; onClose(): void }): ReactNode {
  const preview = useMutation({
    async mutationFn(form: FormData) {
      const answer = await api.post("/takedowns", { ...targetIn(form), dry_run: true });
      return "items" in answer ? answer : undefined;
    },
  });
  async function takeDown(form: FormData): Promise<void> {
    const asked = { ...targetIn(form), requester: textIn(form, "requester"), reason: textIn(form, "reason") };
    const answer = await api.post("/takedowns", asked);
    const item_ids = "item_ids" in answer ? answer.item_ids : [];
    // The remembered rows still hold what has just been erased.
    queryClient.removeQueries({ queryKey: INBOX_KEY });
    toast(`Blocked, and ${countOf(item_ids.length, "item")} erased`);
  }
  const previewButton = (
    <Button
      icon={Eye}
      busy={preview.isPending}
      onClick={({ currentTarget: { form } }) => form && preview.mutate(new FormData(form))}
    >
      Preview
    </Button>
  );
  return (
    <FormDialog
      title="Take content down"
      verb="Erase and block"
      secondary={previewButton}
      onSubmit={takeDown}
      onClose={onClose}
    >
      <Input label="URL or SHA-256" name="target" required defaultValue={target} onChange={preview.reset} />
      <Input label="Requested by" name="requester" required maxLength={500} />
      <TextArea label="Reason" name="reason" required rows={2} hint="Logged for ever, so do not quote the content." />
      {preview.error && <Notice tone="bad">{preview.error.message}</Notice>}
      {preview.data && <Hits preview={preview.data} />}
      <Checkbox required label="I understand that every stored version is erased for good." />
    </FormDialog>
  );
}

function targetIn(form: FormData): object {
  const target = textIn(form, "target");
  return /^(sha256:)?[0-9a-f]{64}$/i.test(target) ? { content_hash: target } : { url: target };
}

function Hits({ preview: { items, sources, bystanders } }: { preview: TakedownPreview }): ReactNode {
  if (items.length + sources.length === 0)
    return <Notice>Nothing held matches. It would be blocked from now on.</Notice>;
  return (
    <Notice tone="warn">
      This would erase {countOf(items.length, "item")} and {countOf(sources.length, "stored version")}.{" "}
      {bystanders.length > 0 && `${countOf(bystanders.length, "other item")} would lose a version with the same bytes.`}
      <ul className="small">
        {items.slice(0, MOST_LISTED).map((item) => (
          <li key={item.id} className="one-line">
            {item.url ?? item.original_filename} ({item.status}
            {item.legal_hold && ", under legal hold"})
          </li>
        ))}
      </ul>
    </Notice>
  );
}
