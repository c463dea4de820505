import type { ObservationRow } from "../../platform/db/schema/entities.ts";
import type { MergeStrategy } from "../../platform/db/vocabulary.ts";
import type { EntityType } from "./built-in-types.ts";

export type Observed = Pick<ObservationRow, "id" | "origin" | "priority" | "operation" | "properties" | "withdraws_id">;

export interface Snapshot<O extends Observed> {
  fields: Record<string, unknown>;
  /** By field, the observation that decided it. */
  provenance: Record<string, O>;
}

interface Claim<O> {
  observation: O;
  value: unknown;
}

/** A pure function of the observations that count, whatever order they are given in. Priority always decides first. */
export function snapshotOf<O extends Observed>(
  type: Pick<EntityType, "merge_strategies">,
  observations: O[],
): Snapshot<O> {
  const withdrawn = new Set(observations.map((observation) => observation.withdraws_id));
  const claimsByField = new Map<string, Claim<O>[]>();
  for (const observation of observations.filter(({ id }) => !withdrawn.has(id)).sort(weakestFirst)) {
    for (const [field, value] of Object.entries(observation.properties)) {
      // Only a correction can say that a field has no value. From anything else, null means "not found".
      if (value === null && observation.origin !== "correction") continue;
      claimsByField.set(field, [...(claimsByField.get(field) ?? []), { observation, value }]);
    }
  }
  const decided = [...claimsByField].map(([field, claims]) => {
    const strategy = Object.hasOwn(type.merge_strategies, field) ? type.merge_strategies[field] : undefined;
    return { field, ...decide(claims, strategy) };
  });
  return {
    fields: Object.fromEntries(decided.map(({ field, value }) => [field, value])),
    provenance: Object.fromEntries(decided.map(({ field, observation }) => [field, observation])),
  };
}

/** Ids sort by age. What a feed says of an entry only fills in what the page lacks. */
function weakestFirst(a: Observed, b: Observed): number {
  const fromFeed = (observation: Observed): number => Number(observation.origin === "feed");
  return a.priority - b.priority || fromFeed(b) - fromFeed(a) || (a.id < b.id ? -1 : 1);
}

function decide<O extends Observed>(claims: Claim<O>[], strategy: MergeStrategy | undefined): Claim<O> {
  const found = claims.filter(({ observation }) => observation.origin !== "correction");
  let decided = found.length > 0 ? merge(found, strategy) : undefined;
  for (const claim of claims.slice(found.length)) decided = { ...claim, value: corrected(decided?.value, claim) };
  return decided as Claim<O>;
}

function merge<O extends Observed>(claims: Claim<O>[], strategy: MergeStrategy | undefined): Claim<O> {
  const last = claims.at(-1) as Claim<O>;
  const peers = claims.filter(({ observation }) => observation.origin === last.observation.origin);
  switch (strategy ?? (Array.isArray(last.value) ? "merge_arrays" : "last_write")) {
    case "merge_arrays":
      return { ...last, value: distinct(claims.toReversed().flatMap(({ value }) => value)) };
    case "most_specific":
      return peers.reduce((best, claim) => (detailOf(claim.value) >= detailOf(best.value) ? claim : best));
    case "highest_priority":
      // Only a higher priority displaces a value, so among equals the first stands.
      return peers[0] as Claim<O>;
    case "last_write":
      return last;
  }
}

function corrected(current: unknown, { observation, value }: Claim<Observed>): unknown {
  if (observation.operation === "set") return value;
  const list = [current ?? []].flat();
  if (observation.operation === "add") return distinct([...list, ...[value].flat()]);
  const unwanted = new Set([value].flat().map(sameness));
  return list.filter((each) => !unwanted.has(sameness(each)));
}

function distinct(values: unknown[]): unknown[] {
  const seen = new Set<string>();
  return values.filter((value) => !seen.has(sameness(value)) && seen.add(sameness(value)));
}

/** A removed tag must stay removed when a later run spells it in another case. */
function sameness(value: unknown): string {
  return JSON.stringify(typeof value === "string" ? value.trim().toLowerCase() : value);
}

function detailOf(value: unknown): number {
  return JSON.stringify(value).length;
}
