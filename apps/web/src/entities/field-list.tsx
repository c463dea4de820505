import { Pencil, Undo2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { EntityView } from "../../../../shared/record/entities/entity-view.ts";
import { api } from "../api/client.ts";
import { useApi } from "../api/queries.ts";
import { useCan } from "../api/session.ts";
import { formatDay } from "../format/time.ts";
import { formatValue, humanize } from "../format/words.ts";
import { Action } from "../ui/action.tsx";
import { Button } from "../ui/button.tsx";
import { Badge } from "../ui/notice.tsx";
import { FieldEditor, type FieldSchema } from "./field-editor.tsx";
import "./field-list.css";

interface FieldListProps {
  entity: EntityView;
  /** Shown first, and even when empty. Without it, that goes for every field of the type. */
  leading?: string[];
  onCorrect(field: string, value: unknown, reason: string | undefined): Promise<unknown>;
  chosen?: string | undefined;
  onChoose?(field: string): void;
  /** What to say beneath a field. */
  noteOn(field: string): ReactNode;
}

export function FieldList({ entity, leading, onCorrect, chosen, onChoose, noteOn }: FieldListProps): ReactNode {
  const [editing, setEditing] = useState<string>();
  const canReview = useCan("review");
  const type = useApi(`/schemas/${entity.entity_type}`).data;
  const schemas = (type?.json_schema.properties ?? {}) as Record<string, FieldSchema>;
  const filled = Object.keys(entity.provenance).filter(
    (name) => formatValue(entity.snapshot[name]) || isCorrected(entity, name),
  );
  const names = [...new Set([...(leading ?? Object.keys(schemas)), ...filled])];
  return (
    <dl className="card field-list">
      {names.map((name) => (
        <div key={name} data-chosen={name === chosen}>
          <dt>
            {humanize(name)} {isCorrected(entity, name) && <Badge tone="good">Corrected</Badge>}
            {entity.unknown_fields.includes(name) && <Badge>Not in the schema</Badge>}
          </dt>
          <dd className="field-tools">
            {isCorrected(entity, name) && (
              <Action
                needs="review"
                variant="quiet"
                icon={Undo2}
                label={`Withdraw the correction of ${humanize(name)}`}
                run={() => api.delete(`/entities/${entity.id}/corrections/${entity.provenance[name]?.observation_id}`)}
                done="Correction withdrawn"
              />
            )}
            {canReview && (
              <Button variant="quiet" icon={Pencil} label={`Edit ${humanize(name)}`} onClick={() => setEditing(name)} />
            )}
          </dd>
          <dd dir="auto">
            {onChoose && filled.includes(name) ? (
              <button
                type="button"
                className="field-choice"
                aria-pressed={name === chosen}
                onClick={() => onChoose(name)}
              >
                <Value name={name} value={entity.snapshot[name]} />
              </button>
            ) : (
              <Value name={name} value={entity.snapshot[name]} />
            )}
          </dd>
          <dd className="field-note">{noteOn(name)}</dd>
          {editing === name && (
            <FieldEditor
              name={name}
              value={entity.snapshot[name]}
              schema={schemas[name]}
              onSave={(value, reason) => onCorrect(name, value, reason)}
              onClose={() => setEditing(undefined)}
            />
          )}
        </div>
      ))}
    </dl>
  );
}

function isCorrected(entity: EntityView, name: string): boolean {
  return entity.provenance[name]?.origin === "correction";
}

function Value({ name, value }: { name: string; value: unknown }): ReactNode {
  const text = formatValue(value);
  if (!text) return <span className="soft">None</span>;
  if (!Array.isArray(value)) return name === "published_at" ? formatDay(text) : text;
  return (
    <span className="field-members">
      {[...new Set(value.map(formatValue))].map((member) => (
        <Badge key={member}>{member}</Badge>
      ))}
    </span>
  );
}
