import fc from "fast-check";
import { expect, test } from "vitest";
import { MERGE_STRATEGIES } from "../../shared/platform/db/vocabulary.ts";
import { PRIORITY_OF } from "../../shared/record/entities/observation.ts";
import { snapshotOf } from "../../shared/record/entities/snapshot.ts";

const SEEDED = { seed: 20_261_221, numRuns: 400 };
const observed = (id, origin, properties, rest = {}) => ({
  id: String(id).padStart(4, "0"),
  origin,
  priority: PRIORITY_OF[origin],
  operation: "set",
  withdraws_id: null,
  properties,
  ...rest,
});

const field = fc.constantFrom("title", "tags", "constructor");
const word = fc.constantFrom("a", "A", "bb", "ccc");
const value = fc.oneof(word, fc.array(word, { maxLength: 3 }), fc.constant(null), fc.nat(200));
const type = fc.record({ merge_strategies: fc.dictionary(field, fc.constantFrom(...MERGE_STRATEGIES)) });
const observations = (...origins) =>
  fc
    .array(fc.tuple(fc.constantFrom(...origins), fc.dictionary(field, value), fc.constantFrom("set", "add", "remove")))
    .map((all) =>
      all.map(([origin, properties, operation], n) =>
        observed(2 * n, origin, properties, origin === "correction" && { operation }),
      ),
    );

test("a snapshot does not depend on the order in which observations are read", () => {
  const twoOrders = observations("feed", "run", "structured", "correction").chain((all) =>
    fc.tuple(fc.constant(all), fc.shuffledSubarray(all, { minLength: all.length })),
  );
  fc.assert(
    fc.property(type, twoOrders, (schema, [one, other]) => {
      expect(snapshotOf(schema, other)).toEqual(snapshotOf(schema, one));
    }),
    SEEDED,
  );
});

test("a correction wins under every strategy, however old it is, and withdrawing it leaves no trace", () => {
  const others = observations("feed", "run", "structured");
  fc.assert(
    fc.property(type, others, field, value, fc.nat(12), (schema, rest, name, corrected, age) => {
      const correction = observed(2 * age + 1, "correction", { [name]: corrected });
      const { fields, provenance } = snapshotOf(schema, [...rest, correction]);
      expect([fields[name], provenance[name]]).toEqual([corrected, correction]);
      const withdrawal = observed(99, "correction", {}, { operation: "withdraw", withdraws_id: correction.id });
      expect(snapshotOf(schema, [...rest, correction, withdrawal])).toEqual(snapshotOf(schema, rest));
    }),
    SEEDED,
  );
});

test.each([
  ["last_write", "c"],
  ["highest_priority", "aa"],
  ["most_specific", "bbb"],
  ["merge_arrays", ["c", "bbb", "aa", "found by a later run"]],
])("%s decides among the observations of the highest priority", (strategy, expected) => {
  const structured = ["aa", "bbb", "c"].map((name, n) => observed(n, "structured", { name }));
  const all = [...structured, observed(9, "run", { name: "found by a later run" })];
  expect(snapshotOf({ merge_strategies: { name: strategy } }, all).fields.name).toEqual(expected);
});

test("a feed's entry fills in only what the page lacks", () => {
  const all = [
    observed(1, "run", { title: "Page", author: null }),
    observed(2, "feed", { title: "Entry", author: "Desk" }),
  ];
  expect(snapshotOf({ merge_strategies: {} }, all).fields).toEqual({ title: "Page", author: "Desk" });
});

test("a removed tag stays removed when a later run finds it again, while its new tags count", () => {
  const all = [
    observed(1, "correction", { tags: ["spam"] }, { operation: "remove" }),
    observed(2, "run", { tags: ["Spam", "jam"] }),
  ];
  expect(snapshotOf({ merge_strategies: {} }, all).fields.tags).toEqual(["jam"]);
});
