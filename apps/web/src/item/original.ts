import { api } from "../api/client.ts";
import { toastError } from "../ui/toasts.tsx";

const LINK_SECONDS = 600;

/** Opens stored bytes in a new tab by a signed link, which the server answers in a sandbox. */
export async function openOriginal(itemId: string, target = "page"): Promise<void> {
  // Opened before the link exists: after an await, browsers take it for an unwanted pop-up.
  const tab = window.open("", "_blank");
  if (tab) tab.opener = null;
  try {
    const { url } = await api.post(`/items/${itemId}/links`, { target, expires_in: LINK_SECONDS });
    (tab ?? window).location.assign(url);
  } catch (error) {
    tab?.close();
    toastError(error);
  }
}
