import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { pathToFileURL } from "node:url";
import { describe, expect, test, vi } from "vitest";
import { LarderError } from "../../shared/base/errors/larder-error.ts";
import { GiveUp } from "../../shared/base/errors/step-errors.ts";
import { builtFile } from "../../shared/base/package-paths.ts";
import { useParsers } from "../support/parsing.ts";
import { endlessPdf, pdf, swellingPdf, textAt } from "../support/pdfs.ts";

const PATIENCE = { timeout: 60_000 };

/** The parser processes that `parent` started, and that have not ended. */
function parserPids(parent: number | undefined, marker = "") {
  const rows = execFileSync("ps", ["-axww", "-o", "pid=,ppid=,args="], { encoding: "utf8", maxBuffer: 2 ** 26 }).split(
    "\n",
  );
  const parsers = rows.filter((row) => row.includes("pool/child.js") && row.includes(marker));
  return parsers
    .map((row) => row.trim().split(/\s+/).map(Number))
    .flatMap(([pid, ppid]) => (ppid === parent ? pid : []));
}

function isRunning(pid: number) {
  try {
    return !execFileSync("ps", ["-o", "stat=", "-p", String(pid)], { encoding: "utf8" }).includes("Z");
  } catch {
    return false;
  }
}

describe("a parser that hangs", () => {
  const { parse } = useParsers({ LARDER_PARSE_TIMEOUT: "3s" });

  test("fails that one file, and holds up neither the event loop nor web pages", async () => {
    // On a loaded machine, the first page can spend the short limit on loading its reader.
    await vi.waitFor(() => parse("<html><p>Warm."), PATIENCE);
    const order: string[] = [];
    const hung = parse(endlessPdf()).finally(() => order.push("pdf"));
    hung.catch(() => undefined);
    expect((await parse("<html><p>Other work goes on.")).text).toBe("Other work goes on.");
    order.push("page");
    await expect(hung).rejects.toBeInstanceOf(GiveUp);
    await expect(hung).rejects.toMatchObject({
      code: "PARSER_TIMEOUT",
      message: expect.stringContaining("PARSE_TIMEOUT"),
    });
    expect(order).toEqual(["page", "pdf"]);
  });
});

describe("a parser that exhausts its memory", () => {
  const { parse, thumbnail } = useParsers({
    LARDER_PARSE_MEMORY: "300MB",
    LARDER_PARSERS: "1",
    LARDER_FFMPEG: "/none",
  });

  test("fails that one file, and the next one in line is read", async () => {
    const [swollen, next] = await Promise.allSettled([parse(swellingPdf()), parse(pdf([textAt(72, 700, "Next")]))]);
    expect(swollen).toMatchObject({ reason: { code: "PARSER_OUT_OF_MEMORY" } });
    expect(next).toMatchObject({ value: { text: "Next" } });
  });

  test("is not what a missing ffmpeg looks like: there is just no thumbnail", async () => {
    expect(await thumbnail("sound", { mime: "audio/mpeg" })).toBeNull();
  });
});

describe("a fault of the machine is retried, not blamed on the file", () => {
  const { parse, parsers } = useParsers({ LARDER_MAX_PAGES: "4321" });

  test("when the parser process is killed", async () => {
    const outcome = parse(endlessPdf()).catch((error) => error);
    const [pid] = await vi.waitUntil(
      () => parserPids(process.pid, ":4321").at(0) && parserPids(process.pid, ":4321"),
      PATIENCE,
    );
    process.kill(pid, "SIGKILL");
    expect(await outcome).toMatchObject({ message: expect.stringContaining("SIGKILL") });
    expect(await outcome).not.toBeInstanceOf(LarderError);
  });

  test("when the file is missing", async () => {
    const error = await parsers.parse({ content: { path: "/none/x" }, mime: "text/plain" }).catch((failure) => failure);
    expect(error.message).toContain("ENOENT");
    expect(error).not.toBeInstanceOf(LarderError);
  });
});

describe("parser processes", () => {
  test("work on after Ctrl-C, and end with their parent even while they spin", async () => {
    const load = (path: string) => `await import(${JSON.stringify(pathToFileURL(builtFile(path)).href)})`;
    const script = `
      const [{ parseConfig }, { createParsers }] = [${load("shared/base/config/config.js")}, ${load("shared/formats/parsers.js")}];
      const parsers = createParsers(parseConfig({}), { debug() {} });
      const read = (base64) => parsers.parse({ content: { bytes: Buffer.from(base64, "base64") }, mime: "application/pdf" });
      const say = async () => console.log((await read(process.argv[1])).text);
      process.on("SIGINT", async () => { await say(); read(process.argv[2]); });
      await say();`;
    const files = [pdf([textAt(72, 700, "Alive")]), endlessPdf()].map((file) => file.toString("base64"));
    const parent = spawn(process.execPath, ["--input-type=module", "-e", script, ...files], { detached: true });
    try {
      await once(parent.stdout, "data");
      const before = parserPids(parent.pid);
      expect(before).toHaveLength(1);
      process.kill(-Number(parent.pid), "SIGINT");
      expect(String(await once(parent.stdout, "data"))).toBe("Alive\n");
      expect(parserPids(parent.pid)).toEqual(before);
      parent.kill("SIGKILL");
      await vi.waitUntil(() => !before.some(isRunning), PATIENCE);
    } finally {
      parent.kill("SIGKILL");
    }
  });
});
