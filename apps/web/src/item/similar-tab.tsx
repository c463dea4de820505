import { CopyCheck } from "lucide-react";
import { type ReactNode, useState } from "react";
import { Link } from "wouter";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import type { SimilarView } from "../../../../shared/review/groups/similar-items.ts";
import { useApi, useList } from "../api/queries.ts";
import { useCan } from "../api/session.ts";
import { countOf } from "../format/numbers.ts";
import { isPlainCopy, keep } from "../review/decide.ts";
import { originOf, STATUS_LABELS, STATUS_TONES, titleOf } from "../review/item-labels.ts";
import { Button } from "../ui/button.tsx";
import { Checkbox } from "../ui/form.tsx";
import { Badge } from "../ui/notice.tsx";
import { Listed, Loaded, Nothing } from "../ui/states.tsx";
import { Hunks } from "./capture-diff.tsx";

const DIFFERENCES = { figures: "Its figures differ", text: "Its text differs" };

export function SimilarTab({ item }: { item: ItemView }): ReactNode {
  const members = useList(`/items/${item.id}/similar`);
  return (
    <Listed query={members} empty={<Nothing>No other item has nearly the same text.</Nothing>}>
      {(rows) => <Members item={item} members={rows} />}
    </Listed>
  );
}

function Members({ item, members }: { item: ItemView; members: SimilarView[] }): ReactNode {
  const canKeep = useCan("review") && item.released_at === null;
  const [choices, setChoices] = useState<Record<string, boolean>>({});
  const isOpen = (member: SimilarView): boolean => canKeep && member.status === "pending";
  const chosen = members.filter((member) => isOpen(member) && (choices[member.id] ?? isPlainCopy(member)));
  return (
    <>
      {members.some(isOpen) && (
        <div className="cluster">
          <Button variant="primary" icon={CopyCheck} disabled={chosen.length === 0} onClick={() => keep(item, chosen)}>
            Keep this, and reject {countOf(chosen.length, "other")}
          </Button>
          <span className="soft">Only copies are ticked at first.</span>
        </div>
      )}
      {members.map((member) => (
        <section key={member.id} className="card padded stack" aria-label={titleOf(member)}>
          <div className="cluster apart">
            <div className="grow">
              <h2 className="minor" dir="auto">
                <Link href={`/items/${member.id}/similar`}>{titleOf(member)}</Link>
              </h2>
              <p className="soft small dotted">
                <span>{originOf(member)}</span>
                <span>{Math.floor(member.similarity * 100)}% the same</span>
              </p>
            </div>
            {member.status !== "pending" && (
              <Badge tone={STATUS_TONES[member.status]}>{STATUS_LABELS[member.status]}</Badge>
            )}
            {member.differs ? <Badge tone="warn">{DIFFERENCES[member.differs]}</Badge> : <Badge>A copy</Badge>}
            {isOpen(member) && (
              <Checkbox
                label="Reject"
                checked={chosen.includes(member)}
                onChange={({ target }) => setChoices({ ...choices, [member.id]: target.checked })}
              />
            )}
          </div>
          <Difference id={item.id} other={member.id} startsOpen={member.differs !== null} />
        </section>
      ))}
    </>
  );
}

function Difference({ id, other, startsOpen }: { id: string; other: string; startsOpen: boolean }): ReactNode {
  const [open, setOpen] = useState(startsOpen);
  const diff = useApi(`/items/${id}/diff/${other}`, { enabled: open });
  return (
    <details open={open} onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>What it changes</summary>
      {open && <Loaded query={diff}>{({ hunks }) => <Hunks hunks={hunks} />}</Loaded>}
    </details>
  );
}
