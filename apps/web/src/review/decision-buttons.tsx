import { Check, RotateCcw, Send, X } from "lucide-react";
import type { MouseEvent, ReactNode } from "react";
import { useCan } from "../api/session.ts";
import { Button } from "../ui/button.tsx";
import type { Decision } from "./decide.ts";

const LOOKS = {
  approve: { icon: Check, name: "Approve", shortcut: "a" },
  publish: { icon: Send, name: "Publish", shortcut: "p" },
  reject: { icon: X, name: "Reject", shortcut: "r" },
  reopen: { icon: RotateCcw, name: "Reopen", shortcut: undefined },
};

interface DecisionButtonsProps {
  offers(decision: Decision): boolean;
  onDecide(decision: Decision): void;
  /** Icons alone, for a row. */
  compact?: boolean;
}

export function DecisionButtons({ offers, onDecide, compact }: DecisionButtonsProps): ReactNode {
  if (!useCan("review")) return null;
  return (Object.keys(LOOKS) as Decision[]).filter(offers).map((decision, index) => {
    const { name, ...looks } = LOOKS[decision];
    // After the first click of a double click, another button stands in its place.
    const onClick = ({ detail }: MouseEvent): unknown => detail < 2 && onDecide(decision);
    if (compact) return <Button key={decision} {...looks} variant="quiet" label={name} onClick={onClick} />;
    const leads = index === 0 && (decision === "approve" || decision === "publish");
    return (
      <Button key={decision} {...looks} variant={leads ? "primary" : "plain"} onClick={onClick}>
        {name}
      </Button>
    );
  });
}
