import { Ban, Lock, LockOpen, Trash2 } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useLocation } from "wouter";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import { api } from "../api/client.ts";
import { formatPercent, formatSize } from "../format/numbers.ts";
import { inboxPlace, showItem } from "../review/shown-items.ts";
import { configName } from "../runs/config-name.ts";
import { TakedownDialog } from "../takedowns/takedown-dialog.tsx";
import { Action, Opener } from "../ui/action.tsx";
import { Facts } from "../ui/facts.tsx";
import { Time } from "../ui/time.tsx";

const KEPT = { full: "", partial: ", only a sample kept", none: ", not kept" };

export function ItemFacts({ item }: { item: ItemView }): ReactNode {
  const [, navigate] = useLocation();
  const { source, run } = item;
  const path = `/items/${item.id}` as const;
  async function remove(): Promise<void> {
    const { deleted_at } = await api.delete(path);
    showItem({ ...item, deleted_at });
    navigate(inboxPlace.get().href);
  }
  const facts = {
    Added: <Time at={item.created_at} />,
    Feed: item.feed_id && <Link href={`/feeds/${item.feed_id}`}>Open the feed</Link>,
    Original: source && `${formatSize(source.byte_size)}${KEPT[source.raw_store_mode]}`,
    Type: source?.mime,
    "SHA-256": source && <code className="one-line">{source.content_hash}</code>,
    "Read by": run && <Link href={`/runs/${run.id}`}>{configName(run.interpretation_config)}</Link>,
    Confidence: typeof run?.confidence === "number" && formatPercent(run.confidence),
    Licence: item.content_license,
    "Kept until": item.expires_at && !item.legal_hold && <Time at={item.expires_at} />,
    Note: item.review_note,
  };
  return (
    <div className="card padded stack small">
      <Facts of={facts} />
      <div className="cluster">
        <Action
          needs="manage"
          icon={item.legal_hold ? LockOpen : Lock}
          run={async () => showItem(await api.patch(path, { legal_hold: !item.legal_hold }))}
        >
          {item.legal_hold ? "Lift hold" : "Hold"}
        </Action>
        <Action
          needs="review"
          icon={Trash2}
          run={remove}
          done="Deleted. The state “Deleted” in the inbox can restore it."
        >
          Delete
        </Action>
        <Opener
          needs="manage"
          variant="danger"
          icon={Ban}
          dialog={(close) => <TakedownDialog target={item.url ?? source?.content_hash} onClose={close} />}
        >
          Take down
        </Opener>
      </div>
    </div>
  );
}
