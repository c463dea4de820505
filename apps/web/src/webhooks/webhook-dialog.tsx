import type { ReactNode } from "react";
import type { WebhookView } from "../../../../shared/record/webhooks/webhooks.ts";
import { FormDialog } from "../ui/dialog.tsx";
import { Input, textIn } from "../ui/form.tsx";

interface WebhookDialogProps {
  /** The one to change, if it is not a new one. */
  webhook?: WebhookView;
  onSave(settings: Partial<Pick<WebhookView, "url" | "description" | "events">>): Promise<unknown>;
  onClose(): void;
}

export function WebhookDialog({ webhook, onSave, onClose }: WebhookDialogProps): ReactNode {
  function save(form: FormData): Promise<unknown> {
    const url = textIn(form, "url");
    const events = textIn(form, "events").match(/[^\s,]+/g) ?? ["*"];
    return onSave({ ...(url !== webhook?.url && { url }), description: textIn(form, "description") || null, events });
  }
  return (
    <FormDialog
      title={webhook ? "Edit the webhook" : "Add a webhook"}
      verb={webhook ? "Save" : "Add webhook"}
      onSubmit={save}
      onClose={onClose}
    >
      <Input
        label="Address"
        name="url"
        inputMode="url"
        required
        defaultValue={webhook?.url}
        placeholder="https://example.com/larder"
      />
      <Input label="Description" name="description" maxLength={500} defaultValue={webhook?.description ?? ""} />
      <Input
        label="Events"
        name="events"
        defaultValue={webhook?.events.join(", ") ?? "item.published, item.unpublished, item.taken_down"}
        hint="Between commas. item.* is every event of items, and * is every event."
      />
    </FormDialog>
  );
}
