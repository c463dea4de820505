import { expect, test } from "vitest";
import { findEvidence } from "../../apps/web/src/item/find-evidence.ts";
import { blocksOf } from "../../apps/web/src/item/text-blocks.ts";
import { allChanges } from "../../apps/web/src/runs/all-changes.ts";

const TEXT = "When C++ (1985) came, jam was\nmade in autumn. Nobody minded. Plums were cheap that year. 梅を漬ける。";
const found = (value, quoted = []) =>
  findEvidence(TEXT, value, quoted).spans.map(({ start, end }) => TEXT.slice(start, end));

test.each([
  ["C++ (1985)", ["C++ (1985)"]],
  ["JAM WAS MADE", ["jam was\nmade"]],
  ["en", []],
  ["漬ける", ["漬ける"]],
  [
    ["plums", "jam", "jam was"],
    ["jam was", "Plums"],
  ],
  ["Jam was made in autumn. Plums were cheap that year.", ["jam was\nmade in autumn.", "Plums were cheap that year."]],
  [null, []],
])("the value %j is found as %j", (value, passages) => {
  expect(found(value)).toEqual(passages);
});

test("a quote that is not in the text is flagged, even if the value is there", () => {
  const invented = { quote: "Plums by the ton", start: null, end: null, page: null, verified: false };
  expect(findEvidence(TEXT, "Plums", [invented])).toEqual({
    spans: [],
    note: expect.stringContaining("not in the text"),
  });
});

test("rows of tabs become a table whose cells keep their offsets, and indented code does not", () => {
  const text =
    "Before.\n\nStock\n\tJars\tYear\nFruit\nPlum\t\t2024\nCounted in May.\n\nif (ripe) {\n\tpick();\n\tboil();\n}";
  const read = ({ start, text: part }) => text.slice(start, start + part.length);
  const blocks = blocksOf({ start: 9, text: text.slice(9) });
  expect(blocks.map((block) => block.rows?.map((cells) => cells.map(read)) ?? read(block))).toEqual([
    "Stock",
    [["", "Jars", "Year"], ["Fruit"], ["Plum", "", "2024"]],
    "Counted in May.",
    "if (ripe) {\n\tpick();\n\tboil();\n}",
  ]);
});

test("runs that differ in their entities alone show what differs", () => {
  const place = { entity_id: "0000-orchard1", entity_type: "place" };
  const entities = {
    added: [{ ...place, properties: { name: "North orchard" } }],
    removed: [],
    changed: [{ ...place, changes: [{ field: "country", before: null, after: "FR" }] }],
  };
  expect(allChanges({ changes: [], entities })).toEqual([
    { field: "mentions", before: [], after: ["North orchard"] },
    { field: "place orchard1: country", before: null, after: "FR" },
  ]);
});
