import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

/** These drive a browser, much OCR or whole clusters of processes. `npm run test:slow` runs them, and CI runs both parts. */
const SLOW = [
  "test/web/{foreign-content,managing,reviewing,stored-page}.test.ts",
  "test/assets/*.test.ts",
  "test/archive/archive.test.ts",
  "test/custody/both-shapes.test.ts",
  "test/interpret/backfills.test.ts",
  "test/fetch/browser.test.ts",
  "test/discovery/publications.test.ts",
  "test/formats/scans.test.ts",
  "test/review/*.test.ts",
  "test/web/grouping-and-reading.test.ts",
  "test/cluster/*.test.ts",
  "test/hosted/*.test.ts",
  "test/cli/compose.test.ts",
  "test/promises/*.test.ts",
];

export default defineConfig(({ mode }) => ({
  test: {
    include: mode === "slow" ? SLOW : ["test/**/*.test.ts"],
    exclude: mode === "slow" ? [] : SLOW,
    globalSetup: "test/support/global-setup.ts",
    // Suites spend much of their time waiting on other processes.
    maxWorkers: Math.min(6, availableParallelism() + (mode === "slow" ? 0 : 1)),
    // Loading the whole server takes seconds, so the files that one process runs share its modules.
    isolate: false,
    unstubEnvs: true,
    testTimeout: 90_000,
    hookTimeout: 120_000,
  },
}));
