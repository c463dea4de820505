import { afterAll, beforeAll, expect, test } from "vitest";
import { startLarder } from "../support/larder.ts";

const DAY_MS = 86_400_000;
let larder = null;
beforeAll(async () => {
  larder = await startLarder();
});
afterAll(() => larder.stop());

const review = (id, decision, rest = {}) => larder.post(`/items/${id}/review`, { decision, ...rest });
const daysLeft = ({ expires_at }) => expires_at && Math.round((Date.parse(expires_at) - Date.now()) / DAY_MS);

test("expiry follows every decision, and each is audited", async () => {
  const item = await larder.ingestFile("Chutney improves for a month.");
  const seen = [[item.status, daysLeft(item)]];
  for (const decision of ["reject", "reopen", "approve", "publish"]) {
    const after = await review(item.id, decision);
    seen.push([after.status, daysLeft(after)]);
  }
  expect(seen).toEqual([
    ["pending", 90],
    ["rejected", 14],
    ["pending", 90],
    ["approved", null],
    ["published", null],
  ]);
  expect(await larder.all(`/audit?subject_id=${item.id}`)).toHaveLength(4);
});

test("of two reviewers who saw the same version, one is told that it changed", async () => {
  const { id, version } = await larder.ingestFile("Piccalilli needs mustard.");
  const answers = await Promise.all(
    ["approve", "reject"].map((decision) => larder.request("POST", `/items/${id}/review`, { decision, version })),
  );
  expect(answers.map(({ body }) => body.code ?? "done").sort()).toEqual(["VERSION_CONFLICT", "done"]);
});

test("a published item keeps its run until the newer one is approved, and stays published", async () => {
  const item = await larder.ingestFile("Marmalade sets at 105 degrees.");
  const published = await review(item.id, "publish");
  const { run_id } = await larder.post(`/sources/${item.source.id}/reinterpret`);
  await larder.idle();
  const pinned = await larder.item(item.id);
  expect(pinned).toMatchObject({ run: { id: item.run.id }, has_update: true, update: { run_id } });
  expect(
    (await larder.request("POST", `/items/${item.id}/review`, { decision: "approve", version: published.version }))
      .status,
  ).toBe(409);
  expect(await review(item.id, "approve", { version: pinned.version })).toMatchObject({
    status: "published",
    run: { id: run_id },
    has_update: false,
  });
});

test("publishing an approved item neither adopts its update nor announces it again", async () => {
  const item = await larder.ingestFile("Jelly needs a muslin bag.");
  await review(item.id, "approve");
  await larder.post(`/sources/${item.source.id}/reinterpret`);
  await larder.idle();
  expect(await review(item.id, "publish")).toMatchObject({ run: { id: item.run.id }, has_update: true });
  const announced = await larder.all("/events?type=item.update_available");
  expect(announced.filter((event) => event.item_id === item.id)).toHaveLength(1);
});
