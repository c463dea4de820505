// Fails if the schema has a change that no migration makes: drizzle-kit, run on a copy, must find nothing to write.
import { cpSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { binOf, filesUnder, root, runQuietly, whenRun } from "./project.mjs";

// drizzle-kit takes only a relative path.
const COPY = `dist/.migrations-${process.pid}`;

await whenRun(import.meta.url, () => {
  cpSync(join(root, "drizzle"), join(root, COPY), { recursive: true });
  try {
    const before = filesUnder(root, COPY);
    const flags = ["--dialect", "postgresql", "--schema", "./shared/platform/db/schema/*.ts", "--out", COPY];
    const output = runQuietly("drizzle-kit", process.execPath, [binOf("drizzle-kit"), "generate", ...flags]);
    // It also exits with 0 when it fails, or wants to ask about a rename.
    if (output.includes("No schema changes")) return;
    const written = filesUnder(root, COPY).filter((path) => path.endsWith(".sql") && !before.includes(path));
    const detail = written.map((path) => readFileSync(join(root, path), "utf8")).join("\n") || output;
    throw new Error(`${detail}\n\nThe migrations do not match the schema. Run: npm run migration`);
  } finally {
    rmSync(join(root, COPY), { recursive: true, force: true });
  }
});
