import { api, messageOf } from "../api/client.ts";
import { refresh } from "../api/queries.ts";
import { countOf } from "../format/numbers.ts";
import { watching } from "../inbox/use-rows.ts";
import { toast, toastError } from "../ui/toasts.tsx";

/** Beyond this many addresses, each is taken for a page without asking its site whether it is a feed. */
const MOST_PROBED = 5;

/** A feed or sitemap is followed; anything else is fetched once. */
export async function addAddresses(text: string): Promise<void> {
  const urls = text
    .split(/\s+/)
    .flatMap((word) => (word ? (/^[a-z][a-z0-9+-]*:(?!\d)/i.test(word) ? word : `https://${word}`) : []));
  const answers = urls.length <= MOST_PROBED ? await Promise.all(urls.map(isFeed)) : [];
  const pages = urls.filter((_url, index) => !answers[index]);
  const feeds = urls.filter((_url, index) => answers[index]);
  const said: string[] = [];
  if (pages.length > 0) {
    const { data } = await api.post("/items", { urls: pages });
    const created = data.filter((item) => item.created).length;
    if (created > 0) said.push(`Added ${countOf(created, "address", "addresses")}.`);
    if (created < data.length) said.push(`${countOf(data.length - created, "was", "were")} already here.`);
  }
  for (const url of feeds) await api.post("/feeds", { url });
  if (feeds.length > 0) said.push(`Following ${countOf(feeds.length, "feed")}.`);
  watching.set(true);
  toast(said.join(" "));
}

/** If the address cannot be read now, it becomes an item, which is retried and shows the reason. */
function isFeed(url: string): Promise<boolean> {
  return api.post("/feeds/preview", { url, find: false }).then(
    (preview) => preview.is_feed,
    () => false,
  );
}

async function retentionOf(itemId: string): Promise<string | undefined> {
  const item = await api.get(`/items/${itemId}`).catch(() => undefined);
  if (!item?.expires_at) return undefined;
  const days = Math.round((Date.parse(item.expires_at) - Date.parse(item.created_at)) / 86_400_000);
  return ` Unreviewed items lose their bytes after ${countOf(days, "day")}.`;
}

export async function uploadFiles(
  files: File[],
  path: "/uploads" | `/items/${string}/attachments` = "/uploads",
): Promise<void> {
  const refusals: string[] = [];
  watching.set(true);
  let warning: string | undefined;
  for (const [index, file] of files.entries()) {
    toast(`Uploading ${index + 1} of ${files.length}: ${file.name}`);
    const added = await api
      .upload(path, file)
      .catch((error) => void refusals.push(`${file.name} was not added. ${messageOf(error)}`));
    if (added && path === "/uploads") warning ??= await retentionOf(added.item_id);
    void refresh();
  }
  toast(`Uploaded ${countOf(files.length - refusals.length, "file")}.${warning ?? ""}`);
  const others = refusals.length > 1 ? ` ${countOf(refusals.length - 1, "other was", "others were")} refused too.` : "";
  if (refusals.length > 0) toastError(refusals[0] + others);
}
