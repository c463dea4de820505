import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/global-setup.ts",
    // Suites spend much of their time waiting on other processes.
    maxWorkers: Math.min(6, availableParallelism() + 1),
    // Loading the whole server takes seconds, so the files that one process runs share its modules.
    isolate: false,
    unstubEnvs: true,
    testTimeout: 90_000,
    hookTimeout: 120_000,
  },
});
