import { type ChildProcess, spawn } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import type { Environment } from "../../../shared/base/config/config.ts";
import { LarderError } from "../../../shared/base/errors/larder-error.ts";
import { builtFile } from "../../../shared/base/package-paths.ts";
import { note } from "../output/print.ts";
import { DRAIN_MS } from "./shutdown.ts";

/** In a child's environment: it reports to its parent, and ends with it. */
export const SUPERVISED = "LARDER_SUPERVISED";

/** A child's message to the supervisor. `final` says that no restart can help. */
export type Report = { ready: true; url?: string } | { ready: false; message: string; final: boolean };

const STEADY_MS = 5000;
const LONGEST_PAUSE_MS = 10_000;
const KILLED_STARTS = 5;

/** A `larder serve` or `larder worker NAME…`, started again whenever it ends, until `stop`. */
export class Child {
  /** The first start, with the API's URL. It rejects if the child refuses to start, which no restart would mend. */
  readonly ready: Promise<string | undefined>;
  readonly #args: string[];
  readonly #env: Environment;
  readonly #onFinal: (message: string) => void;
  readonly #stopping = new AbortController();
  #supervision: Promise<void> | undefined;
  #process: ChildProcess | undefined;

  /** `env` is read again at each start. */
  constructor(args: string[], env: Environment, onFinal: (message: string) => void) {
    this.#onFinal = onFinal;
    this.#args = args;
    this.#env = env;
    this.ready = new Promise((resolve, reject) => {
      this.#supervision = this.#keepRunning(resolve).catch(reject);
    });
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    this.#process?.kill("SIGTERM");
    const impatience = setTimeout(() => this.kill(), DRAIN_MS + 2000);
    await this.#supervision;
    clearTimeout(impatience);
  }

  /** Ends the child's whole process group, so that no parser or browser outlives it. */
  kill(): void {
    try {
      if (this.#process?.pid !== undefined) process.kill(-this.#process.pid, "SIGKILL");
    } catch {
      // The group is already empty.
    }
  }

  async #keepRunning(onReady: (url: string | undefined) => void): Promise<void> {
    const name = `larder ${this.#args.join(" ")}`;
    let wasReady = false;
    let quickEnds = 0;
    while (!this.#stopping.signal.aborted) {
      const startedAt = Date.now();
      let refusal: string | undefined;
      const ending = await this.#runOnce((report) => {
        if (report.ready) onReady(report.url);
        else refusal = report.message;
        if (wasReady && !report.ready && report.final) this.#onFinal(report.message);
        wasReady ||= report.ready;
      });
      if (this.#stopping.signal.aborted) return;
      const cause = refusal ?? `${name} ended with ${ending}.`;
      quickEnds = Date.now() - startedAt < STEADY_MS ? quickEnds + 1 : 0;
      if (!wasReady && (!ending.startsWith("SIG") || quickEnds >= KILLED_STARTS)) {
        throw new LarderError("START_FAILED", cause);
      }
      note(`${cause} Starting it again.`);
      const pause = quickEnds === 0 ? 0 : Math.min(100 * 2 ** quickEnds, LONGEST_PAUSE_MS);
      await sleep(pause, undefined, { signal: this.#stopping.signal }).catch(() => {});
    }
  }

  async #runOnce(onReport: (report: Report) => void): Promise<string> {
    // A group of its own: Ctrl-C would otherwise end its parsers in mid-file. Its stdout joins stderr, for `--json`.
    const child = spawn(process.execPath, [builtFile("apps/cli/main.js"), ...this.#args], {
      env: { ...this.#env, [SUPERVISED]: "1" },
      detached: true,
      stdio: ["ignore", 2, 2, "ipc"],
    });
    this.#process = child;
    child.on("message", (report) => onReport(report as Report));
    const ending = await new Promise<string>((resolve) => {
      child.on("error", (error) => resolve(error.message));
      child.once("close", (status, signal) => resolve(signal ?? `status ${status}`));
    });
    this.kill();
    this.#process = undefined;
    return ending;
  }
}
