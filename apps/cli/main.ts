#!/usr/bin/env node
import { CommanderError } from "commander";
import { codeOf, LarderError } from "../../shared/base/errors/larder-error.ts";
import { UsageError } from "./arguments.ts";
import { note } from "./output/print.ts";
import { createProgram } from "./program.ts";

/** Reports a failure and gives its exit status: 1 failed, 2 wrong usage. */
function report(error: unknown): number {
  // Commander has printed its own message, or the help that was asked for.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const expected = error instanceof LarderError || (error instanceof Error && "syscall" in error);
  note(`larder: ${expected ? error.message : error instanceof Error ? error.stack : String(error)}`);
  return error instanceof UsageError ? 2 : 1;
}

// A reader that has seen enough, as in `larder list | head`, is no failure.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error) => {
    if (codeOf(error) !== "EPIPE" && codeOf(error) !== "EIO") process.exitCode = 1;
  });
}

try {
  await createProgram().parseAsync();
} catch (error) {
  process.exitCode = report(error);
}
