import { note } from "./print.ts";
import { oneLine, truncate } from "./text.ts";

const BAR_WIDTH = 24;
const REDRAW_MS = 80;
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
  const terminal = process.stderr.isTTY;
  let shownAt = terminal ? 0 : Date.now();
  let shown = "";
  let latest = "";

  function show(): void {
    if (latest === shown) return;
    shown = latest;
    shownAt = Date.now();
    if (terminal) process.stderr.write(`\r\x1b[K${truncate(latest, (process.stderr.columns || 80) - 1)}`);
    else note(latest);
  }

  function clear(): void {
    if (terminal) process.stderr.write("\r\x1b[K");
  }

  return {
    update(done, total, detail): void {
      const amount = total === undefined ? `${done}` : `${done}/${total}`;
      latest = oneLine([label, terminal && total ? bar(done / total) : "", amount, detail].filter(Boolean).join("  "));
      if (Date.now() - shownAt >= (terminal ? REDRAW_MS : LOG_EVERY_MS)) show();
    },
    finish: terminal ? clear : show,
    clear,
  };
}

function bar(fraction: number): string {
  const filled = Math.round(Math.min(1, Math.max(0, fraction)) * BAR_WIDTH);
  return "█".repeat(filled) + "░".repeat(BAR_WIDTH - filled);
}
