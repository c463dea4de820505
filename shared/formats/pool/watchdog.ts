// A thread of the parser process, so it still runs while a parser spins. It sleeps whenever there is no task.
import { writeSync } from "node:fs";
import { workerData } from "node:worker_threads";
import { OUT_OF_MEMORY } from "./protocol.ts";

const CHECK_EVERY_MS = 50;
const { busy, memory, parent } = workerData as { busy: Int32Array; memory: number; parent: number };

for (;;) {
  Atomics.wait(busy, 0, 0);
  Atomics.wait(busy, 0, 1, CHECK_EVERY_MS);
  // The heap limit does not see buffers, WebAssembly or native libraries.
  const isExhausted = process.memoryUsage.rss() > memory;
  if (isExhausted) writeSync(2, OUT_OF_MEMORY);
  if (isExhausted || process.ppid !== parent) process.kill(process.pid, "SIGKILL");
}
