import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import { groupCommit } from "../../shared/platform/db/group-commit.ts";

function recording(busyGapMs) {
  const groups = [];
  const commit = groupCommit(async (_key, entries) => {
    groups.push(entries);
    return entries;
  }, busyGapMs);
  return { groups, commit: (entry) => commit("tenant", entry) };
}

test("a lone entry never waits for the gap", async () => {
  const { groups, commit } = recording(3_600_000);
  for (const entry of [1, 2, 3]) {
    expect(await commit(entry)).toBe(entry);
    await nextTurn();
  }
  expect(groups).toEqual([[1], [2], [3]]);
});

test("after entries have overlapped, the next ones gather into one group", async () => {
  const { groups, commit } = recording(1000);
  await Promise.all([commit(1), commit(2)]);
  const later = [];
  for (const entry of [3, 4, 5]) {
    await nextTurn();
    later.push(commit(entry));
  }
  expect(await Promise.all(later)).toEqual([3, 4, 5]);
  expect(groups).toEqual([
    [1, 2],
    [3, 4, 5],
  ]);
});
