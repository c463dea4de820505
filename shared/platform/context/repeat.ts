import type { Logger } from "../../base/log/logger.ts";

export type Stop = () => Promise<void>;

/** Runs a chore now and then at an interval, never overlapping itself. A failure is logged, and the next turn comes. */
export function repeat(log: Logger, name: string, everyMs: number, chore: () => Promise<unknown>): Stop {
  let stopped = false;
  let timer: NodeJS.Timeout | undefined;
  let turn = run();

  async function run(): Promise<void> {
    await chore().catch((error) => log.warn({ err: error }, `could not ${name}`));
    if (stopped) return;
    timer = setTimeout(
      () => {
        turn = run();
      },
      Math.min(everyMs, 2 ** 31 - 1),
    );
  }

  return async () => {
    stopped = true;
    clearTimeout(timer);
    await turn;
  };
}
