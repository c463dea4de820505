import type { ReactNode } from "react";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import { Badge } from "../ui/notice.tsx";
import { STAGE_LABELS, STATUS_LABELS, STATUS_TONES } from "./item-labels.ts";

const WARNING_MS = 14 * 86_400_000;

function expiresSoon({ status, expires_at, legal_hold, deleted_at }: ItemView): boolean {
  if (status !== "pending" || expires_at === null || legal_hold || deleted_at) return false;
  return Date.parse(expires_at) - Date.now() <= WARNING_MS;
}

/** Only what is out of the ordinary. `usualStatus` is the one that the page around it already states. */
export function ItemBadges({ item, usualStatus }: { item: ItemView; usualStatus?: string | undefined }): ReactNode {
  const stageTone = item.stage === "failed" ? "bad" : item.stage === "skipped" ? "warn" : "plain";
  return (
    <>
      {item.deleted_at && <Badge tone="bad">Deleted</Badge>}
      {item.status !== usualStatus && <Badge tone={STATUS_TONES[item.status]}>{STATUS_LABELS[item.status]}</Badge>}
      {item.stage !== "ready" && <Badge tone={stageTone}>{STAGE_LABELS[item.stage]}</Badge>}
      {item.has_update && <Badge tone="warn">Has an update</Badge>}
      {item.duplicate_of && <Badge>Duplicate</Badge>}
      {expiresSoon(item) && <Badge tone="warn">Expires soon</Badge>}
      {item.legal_hold && <Badge tone="warn">Legal hold</Badge>}
    </>
  );
}
