// The measure of adbar/trafilatura's evaluation: each page has passages that its text must have, and must not have.
import { readCases } from "./main-text/cases.mjs";
import { matchFields } from "./main-text/fields.mjs";
import { attempt } from "./main-text/run-set.mjs";

const GATES = { f1: 0.93, title: 0.9, author: 0.7, published: 0.85 };

function collapse(text) {
  return text.replace(/\s+/g, " ").trim();
}

function countPassages({ page, extraction }) {
  const text = collapse(`${extraction?.title ?? ""} ${extraction?.text ?? ""}`);
  const count = (passages) => passages.filter((passage) => text.includes(collapse(passage))).length;
  const right = count(page.with);
  return { right, missed: page.with.length - right, wrong: count(page.without) };
}

function f1Of(results) {
  const [right, missed, wrong] = ["right", "missed", "wrong"].map((count) =>
    results.reduce((sum, each) => sum + each[count], 0),
  );
  return (2 * right) / (2 * right + missed + wrong);
}

function summaryOf(results) {
  return [`F1 ${f1Of(results).toFixed(3)}`, ...matchFields(results).map((field) => field.summary)].join(", ");
}

function missOf({ page, refusal, missed, wrong }) {
  if (refusal) return `${page.id}: refused with ${refusal}`;
  return `${page.id}: leaves out ${missed} labelled passages, and keeps ${wrong} that the label rejects`;
}

export default async function languages(folder) {
  const results = readCases(folder, { asServed: true })
    .map(attempt)
    .map((each) => ({ ...each, ...countPassages(each) }));
  const refused = results.filter((each) => each.refusal).length;
  const passes = f1Of(results) >= GATES.f1 && matchFields(results).every(({ name, share }) => share >= GATES[name]);
  const setAside = results.filter(({ page }) => page.isSetAside);
  return {
    ok: passes && refused === 0,
    summary: `${summaryOf(results)} on ${results.length} pages, ${refused} refused; set-aside third: ${summaryOf(setAside)}`,
    misses: results.filter((each) => each.refusal || (!each.page.isSetAside && f1Of([each]) < 0.5)).map(missOf),
  };
}
