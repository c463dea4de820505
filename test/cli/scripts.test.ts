import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { findViolations } from "../../scripts/check-imports.mjs";
import { installIsCurrent } from "../../scripts/install.mjs";

function tree(files) {
  const folder = mkdtempSync(join(tmpdir(), "larder-tree-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), typeof content === "string" ? content : JSON.stringify(content));
  }
  return folder;
}

describe("the import check", () => {
  it("accepts the layout's directions", () => {
    const folder = tree({
      "apps/cli/main.ts": 'import "../api/server.ts";\nawait import("../../workers/gc/index.ts");',
      "apps/api/server.ts": 'import { db } from "../../shared/platform/db/db.ts";',
      "shared/record/items.ts": 'import "../net/http.ts";\nimport "../platform/db/db.ts";',
      "workers/gc/index.ts": 'import { plan } from "./plan.ts";\n// process.env is read elsewhere',
      "shared/platform/db/db.ts": 'import pg from "pg";\nimport type { Config } from "drizzle-kit";\nimport "node:fs";',
      "shared/base/config/environment.ts": "export const all = process.env;",
    });
    expect(findViolations(folder)).toEqual([]);
  });

  it.each([
    ["shared/platform/db/db.ts", 'import type { App } from "../../../apps/api/server.ts";', "shared imports neither"],
    ["shared/platform/db/db.ts", 'export {\n  gc,\n} from "../../../workers/gc/index.ts";', "shared imports neither"],
    ["shared/platform/db/db.ts", 'import type { Item } from "../../record/items.ts";', "platform is not above record"],
    ["shared/net/http.ts", 'import "../formats/html.ts";', "net is not above formats"],
    ["shared/utils/text.ts", "export const text = 1;", "is in no layer"],
    ["workers/gc/index.ts", 'await import("../fetch/index.ts");', "a worker imports only shared"],
    ["workers/gc/index.ts", 'import "../../apps/api/server.ts";', "a worker imports only shared"],
    ["apps/api/server.ts", 'import gc from "../../workers/gc/index.ts";', "only apps/cli wires"],
    ["apps/api/server.ts", 'import "../../test/support/site.ts";', "imports only from"],
    ["shared/platform/db/db.ts", 'import {\n  test,\n} from "vitest/node";', "imports vitest: it is not in"],
    ["apps/api/server.ts", "const port = process.env.PORT;", "reads process.env"],
  ])("refuses %s with %j", (path, source, rule) => {
    expect(findViolations(tree({ [path]: source }))).toEqual([expect.stringContaining(rule)]);
  });

  it("fails as a command, naming the file", () => {
    const folder = tree({ "shared/a.ts": 'import "../apps/api/server.ts";' });
    const { status, stderr } = spawnSync(process.execPath, ["scripts/check-imports.mjs", folder], { encoding: "utf8" });
    expect(status).toBe(1);
    expect(stderr).toContain("shared/a.ts imports apps/api/server.ts");
  });
});

describe("the install that npm start needs", () => {
  const lock = (version) => ({ packages: { "node_modules/pg": { version } } });
  const wanted = {
    "package-lock.json": {
      packages: { "": {}, ...lock("8.1.0").packages, "node_modules/fsevents": { version: "2.0.0", optional: true } },
    },
  };
  const installed = (version) => ({ "node_modules/.package-lock.json": lock(version), "node_modules/pg/index.js": "" });

  it("is current when it matches the lock file, less other platforms' packages", () => {
    expect(installIsCurrent(tree({ ...wanted, ...installed("8.1.0") }))).toBe(true);
  });

  it.each([
    ["missing", {}],
    ["broken off", { "node_modules/pg/index.js": "" }],
    ["of another version", installed("8.0.0")],
    ["short of a package", { "node_modules/.package-lock.json": lock("8.1.0") }],
  ])("is stale when %s", (_, files) => {
    expect(installIsCurrent(tree({ ...wanted, ...files }))).toBe(false);
  });

  it("leaves a linked node_modules alone", () => {
    const folder = tree(wanted);
    symlinkSync(tree({}), join(folder, "node_modules"));
    expect(installIsCurrent(folder)).toBe(true);
  });
});
