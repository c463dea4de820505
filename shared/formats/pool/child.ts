// The entry of a parser process. It works on one task at a time, so a hang or a crash has exactly one culprit.
import { Worker } from "node:worker_threads";
import { LarderError, messageOf } from "../../base/errors/larder-error.ts";
import { unpack } from "../inner-files.ts";
import { isMachineFault, openInput } from "../input.ts";
import { parseDocument } from "../parse-document.ts";
import type { ChildMessage, ParsingSettings, Task, TaskResult } from "./protocol.ts";

const settings: ParsingSettings = JSON.parse(process.argv[2] ?? "");
const busy = new Int32Array(new SharedArrayBuffer(4));
const workerData = { busy, memory: settings.memory, parent: process.ppid };
new Worker(new URL("./watchdog.js", import.meta.url), { workerData }).unref();

async function perform({ kind, request }: Task): Promise<TaskResult> {
  try {
    if (kind === "feed") {
      const { parseFeed } = await import("../feeds/parse-feed.ts");
      return { result: parseFeed(request.bytes, request.options) };
    }
    const input = openInput(request, settings, (progress) => send({ progress }));
    if (kind === "parse") return { result: await parseDocument(input) };
    if (kind === "unpack") return { result: await unpack(input) };
    if (kind === "references" || kind === "replay") {
      const { findReferences, replay } = await import("../assets/references.ts");
      return { result: await (kind === "replay" ? replay : findReferences)(input) };
    }
    const { makeThumbnail } = await import("../thumbnail.ts");
    return { result: await makeThumbnail(input) };
  } catch (error) {
    if (error instanceof LarderError) return { refusal: { code: error.code, message: error.message } };
    if (isMachineFault(error)) return { failure: messageOf(error) };
    const message = `The file could not be read as ${kind === "feed" ? "a feed" : request.mime} (${messageOf(error).slice(0, 200)}). It may be damaged: try another copy.`;
    return { refusal: { code: "UNREADABLE", message } };
  }
}

function send(message: ChildMessage): void {
  // The callback takes the error of a parent that has gone; "disconnect" follows.
  process.send?.(message, () => undefined);
}

process.on("message", async (task: Task) => {
  Atomics.store(busy, 0, 1);
  Atomics.notify(busy, 0);
  const outcome = await perform(task);
  Atomics.store(busy, 0, 0);
  send({ outcome, residentBytes: process.memoryUsage.rss() });
});
// An orderly exit would wait for threads that may be stuck in a file, and there is nothing to save.
process.on("disconnect", () => process.kill(process.pid, "SIGKILL"));
// pdf.js leaves rejections unhandled on damaged files; the task's own promise reports the fault.
process.on("unhandledRejection", () => undefined);
send("ready");
