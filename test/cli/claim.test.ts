import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { claim } from "../../apps/cli/supervisor/claim.ts";

function dataFolder() {
  const folder = mkdtempSync(join(tmpdir(), "larder-claim-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

const claimUp = (folder) => claim(folder, "up", (caller) => caller.on("error", () => {}).destroy());

describe("the claim on a data folder", () => {
  it("goes to exactly one of many that start together, also over a dead holder's", async () => {
    const folder = dataFolder();
    for (let round = 0; round < 5; round++) {
      const winners = (await Promise.all(Array.from({ length: 8 }, () => claimUp(folder)))).filter(Boolean);
      await Promise.all(winners.map((winner) => winner.release()));
      expect(winners).toHaveLength(1);
    }
  });

  it("does not extend to a copy made while it was held", async () => {
    const [original, copy] = [dataFolder(), dataFolder()];
    const held = await claimUp(original);
    cpSync(original, copy, { recursive: true });
    const onCopy = await claimUp(copy);
    await Promise.all([held.release(), onCopy?.release()]);
    expect(onCopy).toBeDefined();
  });
});
