import { useMutation } from "@tanstack/react-query";
import { Eye } from "lucide-react";
import type { ReactNode } from "react";
import type { FeedView } from "../../../../shared/discovery/feed-view.ts";
import { api } from "../api/client.ts";
import { linesOf } from "../format/words.ts";
import { SelectorFields, selectorsIn } from "../runs/selector-fields.tsx";
import { Button } from "../ui/button.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Checkbox, Input, Options, Select, TextArea, textIn } from "../ui/form.tsx";
import { Notice } from "../ui/notice.tsx";
import { toast } from "../ui/toasts.tsx";
import { FeedPreview } from "./feed-preview.tsx";

/** Adds a feed, or changes the one given. */
export function FeedDialog({ feed, onClose }: { feed?: FeedView; onClose(): void }): ReactNode {
  const preview = useMutation({
    mutationFn: (form: FormData) => api.post("/feeds/preview", { url: textIn(form, "url"), ...settingsIn(form) }),
  });
  async function save(form: FormData): Promise<void> {
    const url = textIn(form, "url");
    // The address is shown without its password, so it is sent only if it was edited.
    if (feed) await api.patch(`/feeds/${feed.id}`, { ...settingsIn(form), ...(url !== feed.url && { url }) });
    else await api.post("/feeds", { url, ...settingsIn(form) });
    toast(feed ? "Feed saved" : "Feed added. Its first poll has begun.");
  }
  const previewButton = (
    <Button
      icon={Eye}
      busy={preview.isPending}
      onClick={({ currentTarget: { form } }) => form?.reportValidity() && preview.mutate(new FormData(form))}
    >
      Preview
    </Button>
  );
  return (
    <FormDialog
      title={feed ? "Edit the feed" : "Add a feed"}
      verb={feed ? "Save" : "Add feed"}
      secondary={previewButton}
      onSubmit={save}
      onClose={onClose}
    >
      <Input
        label="Address"
        name="url"
        inputMode="url"
        required
        defaultValue={feed?.url}
        placeholder="https://example.com/feed.xml"
        hint="A feed, a sitemap, a listing or a home page."
      />
      <div className="columns narrow">
        <Input
          label="Poll every"
          name="every"
          defaultValue={feed?.every ?? ""}
          placeholder="Default"
          hint="30m, a cron expression, or manual."
        />
        <Input label="Tags" name="tags" defaultValue={feed?.tags?.join(", ")} hint="For its items, between commas." />
      </div>
      <details open={Boolean(feed?.include?.length || feed?.exclude?.length || feed?.selector || feed?.render)}>
        <summary>Choose what to take</summary>
        <div className="stack">
          <div className="columns narrow">
            <TextArea
              label="Include"
              name="include"
              rows={2}
              defaultValue={feed?.include?.join("\n")}
              hint="URL patterns, one a line."
            />
            <TextArea
              label="Exclude"
              name="exclude"
              rows={2}
              defaultValue={feed?.exclude?.join("\n")}
              hint="These win over the included."
            />
          </div>
          <Input
            label="Link selector"
            name="selector"
            defaultValue={feed?.selector ?? ""}
            placeholder="article h2 a"
            hint="For a listing page: CSS for its entries."
          />
          <Select label="Keep with each page" name="assets" defaultValue={feed?.assets ?? ""}>
            <Options
              of={{
                "": "The server's default",
                content: "Style sheets and main pictures",
                all: "Also fonts and all other pictures",
                none: "Nothing",
              }}
            />
          </Select>
          <Checkbox label="Render its pages in a browser" name="render" defaultChecked={feed?.render ?? false} />
        </div>
      </details>
      <SelectorFields of={feed} />
      {preview.error && <Notice tone="bad">{preview.error.message}</Notice>}
      {preview.data && <FeedPreview preview={preview.data} most={5} />}
    </FormDialog>
  );
}

/** Null gives a setting its default. */
function settingsIn(form: FormData): object {
  const list = (text: string): string[] | null => (linesOf(text).length > 0 ? linesOf(text) : null);
  return {
    every: textIn(form, "every") || null,
    tags: list(textIn(form, "tags").replaceAll(",", "\n")),
    include: list(textIn(form, "include")),
    exclude: list(textIn(form, "exclude")),
    selector: textIn(form, "selector") || null,
    ...selectorsIn(form, null),
    assets: textIn(form, "assets") || null,
    render: form.has("render") || null,
  };
}
