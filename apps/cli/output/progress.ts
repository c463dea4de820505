import cliProgress from "cli-progress";
import { note } from "./print.ts";
import { oneLine, truncate } from "./text.ts";

const BAR = { barsize: 24, barCompleteString: "█".repeat(24), barIncompleteString: "░".repeat(24), barGlue: "" };
const LOG_EVERY_MS = 5000;

export interface Progress {
  /** Leave `total` out while it is unknown. */
  update(done: number, total?: number, detail?: string): void;
  /** Takes the bar away; a log gets the last count. */
  finish(): void;
  /** The same, where the last count would mislead. */
  clear(): void;
}

/** A bar on stderr when that is a terminal; in a log, a plain line now and then. */
export function startProgress(label: string): Progress {
  return process.stderr.isTTY ? terminalBar(label) : logLines(label);
}

function terminalBar(label: string): Progress {
  let line = "";
  const format = (): string => truncate(line, (process.stderr.columns || 80) - 1);
  const bar = new cliProgress.SingleBar({ format, clearOnComplete: true, linewrap: true, forceRedraw: true });
  return {
    update(done, total, detail): void {
      line = lineOf(
        label,
        total ? cliProgress.Format.BarFormat(Math.min(1, done / total), BAR) : "",
        amountOf(done, total),
        detail,
      );
      if (!bar.isActive) bar.start(1, 0);
    },
    finish: () => bar.stop(),
    clear: () => bar.stop(),
  };
}

function logLines(label: string): Progress {
  let shownAt = performance.now();
  let shown = "";
  let latest = "";
  function show(): void {
    if (latest === shown) return;
    shown = latest;
    shownAt = performance.now();
    note(latest);
  }
  return {
    update(done, total, detail): void {
      latest = lineOf(label, amountOf(done, total), detail);
      if (performance.now() - shownAt >= LOG_EVERY_MS) show();
    },
    finish: show,
    clear() {},
  };
}

function amountOf(done: number, total: number | undefined): string {
  return total === undefined ? `${done}` : `${done}/${total}`;
}

function lineOf(...parts: (string | undefined)[]): string {
  return oneLine(parts.filter(Boolean).join("  "));
}
