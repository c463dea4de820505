import { note } from "../output/print.ts";

/** npm passes on a Ctrl-C that the terminal has already delivered, so one key press can arrive twice. */
const ECHO_MS = 1000;

/** How long work in hand may take to finish. Whatever is cut off is taken up again when its lease runs out. */
export const DRAIN_MS = 25_000;

export interface Shutdown {
  signal: AbortSignal;
  requested: Promise<void>;
  request(): void;
}

/** The first SIGINT, SIGTERM or SIGHUP asks for a drain; a later SIGINT calls `hurry`. */
export function watchForShutdown(hurry: () => void): Shutdown {
  const controller = new AbortController();
  const requested = new Promise<void>((resolve) => controller.signal.addEventListener("abort", () => resolve()));
  let firstAt: number | undefined;
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.on(name, () => {
      if (firstAt === undefined && name === "SIGINT") note("Finishing the work in hand. Ctrl-C again stops at once.");
      firstAt ??= Date.now();
      if (name === "SIGINT" && Date.now() - firstAt > ECHO_MS) hurry();
      controller.abort();
    });
  }
  return { signal: controller.signal, requested, request: () => controller.abort() };
}
