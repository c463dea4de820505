import { afterAll, expect, test } from "vitest";
import { startLarder } from "../support/larder.ts";
import { startModelServer } from "../support/model-server.ts";
import { runLarder } from "../support/processes.ts";
import { scratchFolder } from "../support/shared-services.ts";

const model = await startModelServer();
const larder = await startLarder({ env: { OPENAI_BASE_URL: model.url, LARDER_MODEL_PRICES: "small=1/4" } });
afterAll(() => Promise.all([model.close(), larder.stop()]));

const range = (from, to) => Array.from({ length: to - from }, (_, n) => from + n);
const cli = async (client, ...args) =>
  runLarder(args, { cwd: await scratchFolder(), env: { LARDER_URL: client.url, LARDER_TOKEN: client.token } });
const counts = ({ labels, before, after, mended, broke }) => ({ labels, before, after, mended, broke });

test("30 of 200 items are corrected, a better and a worse prompt get their scores, and the worse exits 1", async () => {
  const client = await larder.newTenant();
  // The first reading gets the authors of items 0 to 29 wrong. "better" mends 24 of those and breaks one that was
  // approved. "worse" mends 3, and breaks 12 of the 20 that were approved.
  const isWrong = { BETTER: (n) => (n >= 24 && n < 30) || n === 30, WORSE: (n) => n >= 3 && n < 42 };
  model.behaviour.answer = ({ document, instructions }) => {
    const n = Number(/Crop (\d+)/.exec(document)[1]);
    const [prompt] = /BETTER|WORSE/.exec(instructions) ?? [];
    const value = (prompt ? isWrong[prompt](n) : n < 30) ? "The Editors" : `Grower ${n}`;
    return { author: { value, quote: null }, summary: `As the ${prompt} prompt puts it.` };
  };
  const query = { interpretation_config: JSON.stringify({ model: "small" }) };
  const uploads = await Promise.all(
    range(0, 200).map((n) => client.upload(`Crop ${n}\n\nKeep it cool.`, `${n}.txt`, query)),
  );
  const ids = uploads.map((upload) => upload.item_id);
  await client.idle(240_000);
  for (const n of range(0, 30)) await client.patch(`/items/${ids[n]}`, { fields: { author: `Grower ${n}` } });
  for (const n of range(30, 50)) await client.post(`/items/${ids[n]}/review`, { decision: "approve" });
  // None of these is a label: a rule's approval, one without a look, a withdrawn correction, a rejection.
  const rule = await client.post("/rules", { name: "Sixty", when: { q: '"crop 60"' }, then: { decision: "approve" } });
  expect(await client.post(`/rules/${rule.id}/apply`)).toMatchObject({ decided: 1 });
  await client.upload("Crop 61\n\nKeep it cool.", "61.txt", { reuse: "true", approve: "true" });
  const withdrawn = await client.post(`/entities/${ids[62]}/corrections`, { field: "author", value: "Nobody" });
  await client.delete(`/entities/${ids[62]}/corrections/${withdrawn.id}`);
  await client.post(`/items/${ids[63]}/review`, { decision: "reject" });
  expect(await client.all("/items?status=approved")).toHaveLength(22);

  const tryPrompt = async (name, ...more) => {
    await client.post("/prompts", { name, instructions: `Be ${name.toUpperCase()}.` });
    return cli(
      client,
      "backfill",
      "start",
      "--reviewed",
      "--model",
      "small",
      "--prompt",
      name,
      "--fail-if-worse",
      ...more,
    );
  };
  const better = await tryPrompt("better", "--json");
  const { score, progress, cost } = JSON.parse(better.stdout);
  expect([better.status, progress.total, score.items, score.worse]).toEqual([0, 50, 50, []]);
  const { author, title, summary } = score.fields;
  expect(counts(author.corrections)).toEqual({ labels: 30, before: 0, after: 24, mended: 24, broke: 0 });
  expect(counts(author.approvals)).toEqual({ labels: 20, before: 20, after: 19, mended: 0, broke: 1 });
  expect(author.corrections.after_interval).toEqual({ low: 0.6269, high: 0.905 });
  expect(author.mended.map((each) => each.item_id).sort()).toEqual(ids.slice(0, 24).sort());
  expect(author.broke).toMatchObject([
    { item_id: ids[30], kind: "approvals", label: "Grower 30", after: "The Editors" },
  ]);
  expect([counts(title.approvals), summary]).toEqual([
    { labels: 20, before: 20, after: 20, mended: 0, broke: 0 },
    undefined,
  ]);
  expect(score.cost.after).toBeCloseTo(cost, 9);
  expect(score.cost.before).toBeGreaterThan(0);

  const worse = await tryPrompt("worse");
  expect([worse.status, worse.stderr]).toEqual([1, expect.stringContaining("Worse than before: author.")]);
  expect(worse.stdout).toMatch(/author +corrections +30 +0 \(0-11%\) +3 \(3-26%\) +3 +0\n/);
  expect(worse.stdout).toMatch(/author +approvals +20 +20 \(84-100%\) +8 \(22-61%\) +0 +12\n/);

  // A promotion does not change what is compared, and the gate can watch some fields only.
  const [{ id }] = await client.all("/backfills");
  await client.post(`/backfills/${id}/promote`);
  expect((await client.get(`/backfills/${id}/score`)).fields.author.approvals).toMatchObject({ before: 20, after: 8 });
  const gate = async (fields) =>
    (await cli(client, "backfill", "score", id.slice(-8), "--fail-if-worse", fields)).status;
  expect(await Promise.all(["title", "title,author", "titel"].map(gate))).toEqual([0, 1, 1]);
}, 300_000);

test("a correction of a list, a date or an absence is a label for what it says and no more", async () => {
  model.reset();
  const client = await larder.newTenant();
  const { id } = await client.ingestFile("Quinces\n\nBy Nobody Much\n\nPicked on 2024-10-05 for membrillo.");
  const correct = (field, value, operation = "set") =>
    client.post(`/entities/${id}/corrections`, { field, value, operation });
  await correct("tags", "Membrillo", "add");
  await correct("published_at", "2024-10-05T09:30:00Z");
  await correct("author", null);
  const backfill = await client.post("/backfills", {
    filter: { reviewed: true },
    interpretation_config: { model: "small" },
  });
  await client.idle();
  const { fields } = await client.get(`/backfills/${backfill.id}/score`);
  expect(Object.entries(fields).map(([name, { corrections }]) => [name, corrections.after])).toEqual([
    ["author", 0],
    ["published_at", 1],
    ["tags", 1],
  ]);
  expect(fields.tags.corrections.before).toBe(0);
});
