import { isDeepStrictEqual } from "node:util";
import type { SQL } from "drizzle-orm";
import { and, desc, eq, inArray, ne, not, or, sql } from "drizzle-orm";
import { NIL_ID } from "../../platform/db/ids.ts";
import { audit_log } from "../../platform/db/schema/audit.ts";
import { observations } from "../../platform/db/schema/entities.ts";
import { items } from "../../platform/db/schema/items.ts";
import { hasRow, scalar, subquery, truthOf } from "../../platform/db/sql.ts";
import { IS_WITHDRAWN } from "../../record/entities/entity-view.ts";
import type { Observed } from "../../record/entities/snapshot.ts";
import { snapshotOf } from "../../record/entities/snapshot.ts";
import { instantOf } from "../../record/items/list-items.ts";
// What reviewers have said is right. A correction is a label, and so is a value that a person approved.

export type Fields = Record<string, unknown>;

export interface Label {
  field: string;
  kind: "corrections" | "approvals";
  value: unknown;
  agreesWith(fields: Fields): boolean;
}

/** No two runs word these alike, so approving one wording says nothing about another. */
const FREE_TEXT = /^(summary|keywords)/;

/** On `observations`. */
export const IS_STANDING_CORRECTION: SQL | undefined = and(
  eq(observations.origin, "correction"),
  ne(observations.operation, "withdraw"),
  not(IS_WITHDRAWN),
);

/** Neither a rule nor `--approve` has looked at the item. */
const LAST_APPROVAL_WAS_SEEN = subquery
  .select({ seen: sql`not (${audit_log.details} ?| array['rule_id', 'unseen'])` })
  .from(audit_log)
  .where(and(eq(audit_log.subject_id, items.id), inArray(audit_log.action, ["item.approved", "item.published"])))
  .orderBy(desc(audit_log.id))
  .limit(1);

/** On `items`. */
export const WAS_APPROVED_BY_A_PERSON: SQL<boolean> = truthOf(
  and(inArray(items.status, ["approved", "published"]), scalar(LAST_APPROVAL_WAS_SEEN)),
);

/** On `items`. */
export const HAS_LABELS: SQL<boolean> = truthOf(
  or(WAS_APPROVED_BY_A_PERSON, hasRow(observations, eq(observations.entity_id, items.id), IS_STANDING_CORRECTION)),
);

/** A run agrees with a field's corrections if they would change nothing in its own value. */
export function correctionLabels(corrections: Observed[], shown: Fields): Label[] {
  const corrected = new Set(corrections.flatMap(({ properties }) => Object.keys(properties)));
  return [...corrected].map((field) => ({
    field,
    kind: "corrections",
    value: shown[field] ?? null,
    agreesWith(properties) {
      const run: Observed = {
        id: NIL_ID,
        origin: "run",
        priority: 0,
        operation: "set",
        properties,
        withdraws_id: null,
      };
      const { fields } = snapshotOf({ merge_strategies: {} }, [run, ...corrections]);
      return isSame(field, properties[field], fields[field]);
    },
  }));
}

/** The values of the approved run that the reviewer saw. A list may have shown more, from a feed or a rule. */
export function approvalLabels(approved: Fields, shown: Fields): Label[] {
  return Object.entries(approved)
    .filter(([field, value]) => !FREE_TEXT.test(field) && comparable(field, value) !== null)
    .filter(([field, value]) => Array.isArray(value) || isSame(field, value, shown[field]))
    .map(([field, value]) => ({
      field,
      kind: "approvals",
      value,
      agreesWith: (fields) => isSame(field, fields[field], value),
    }));
}

function isSame(field: string, one: unknown, other: unknown): boolean {
  return isDeepStrictEqual(comparable(field, one), comparable(field, other));
}

/** Spacing never matters, nor do a list's order and case, nor the time of day of a publication. */
function comparable(field: string, value: unknown): unknown {
  if (Array.isArray(value)) {
    const members = value.map((member) => JSON.stringify(comparable("", member)).toLowerCase());
    return members.length === 0 ? null : new Set(members);
  }
  if (typeof value !== "string") return value ?? null;
  if (field === "published_at" && !Number.isNaN(Date.parse(value))) return instantOf(value).slice(0, 10);
  return value.normalize("NFC").replace(/\s+/g, " ").trim() || null;
}
