import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/global-setup.ts",
    // Suites spend much of their time waiting on other processes.
    maxWorkers: Math.min(6, availableParallelism() + 1),
    testTimeout: 90_000,
    hookTimeout: 120_000,
  },
});
