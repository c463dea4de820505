import { type ChildProcess, fork } from "node:child_process";
import { searchPath } from "../../base/config/environment.ts";
import { formatSize } from "../../base/config/units.ts";
import { GiveUp } from "../../base/errors/step-errors.ts";
import { builtFile } from "../../base/package-paths.ts";
import type { Progress } from "../document.ts";
import { type ChildMessage, OUT_OF_MEMORY, type ParsingSettings, type Task, type TaskResult } from "./protocol.ts";

const TASKS_BEFORE_RECYCLING = 5000;
const CRASH_SIGNALS = ["SIGSEGV", "SIGBUS", "SIGILL", "SIGFPE", "SIGABRT", "SIGTRAP"];
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** While the pages of a PDF are read one at a time, each gets this share of the time limit. */
const PAGE_SHARE_OF_TIME = 1 / 3;

/** A file that ended its process, by its time, its memory or a crash. */
export class ParserKilled extends GiveUp {
  /** Where the reader was, if it said. */
  progress: Progress | undefined;
}

/** One child process, which runs one task at a time. */
export class ParserProcess {
  /** Settles once the process has ended, with what that means for a task that it was running. */
  readonly ended: Promise<Error>;
  readonly #settings: ParsingSettings;
  readonly #child: ChildProcess;
  readonly #ready: Promise<void>;
  #current: { resolve(outcome: TaskResult): void; reject(error: Error): void } | undefined;
  #verdict: Error | undefined;
  #stderr = "";
  #tasks = 0;
  #residentBytes = 0;
  #progress: Progress | undefined;
  #pageTimer: NodeJS.Timeout | undefined;

  constructor(settings: ParsingSettings) {
    this.#settings = settings;
    this.#child = fork(builtFile("shared/formats/pool/child.js"), [JSON.stringify(settings)], {
      execArgv: [`--max-old-space-size=${Math.floor(settings.memory / 2 ** 20)}`],
      // A parser that a file subverts finds no credentials. Few malloc arenas keep libvips from fragmenting memory.
      env: { PATH: searchPath(), TZ: "UTC", MALLOC_ARENA_MAX: "2" },
      serialization: "advanced",
      stdio: ["ignore", "ignore", "pipe", "ipc"],
      // In a process group of its own, it is spared the Ctrl-C that asks its parent to drain.
      detached: process.platform !== "win32",
    });
    this.#child.stderr?.on("data", (chunk) => {
      this.#stderr = `${this.#stderr}${chunk}`.slice(-16_000);
    });
    this.#ready = new Promise((resolve) => {
      this.#child.on("message", (message: ChildMessage) => {
        if (message === "ready") return resolve();
        if ("progress" in message) {
          this.#progress = message.progress;
          this.#pageTimer?.refresh();
          return;
        }
        this.#residentBytes = message.residentBytes;
        this.#current?.resolve(message.outcome);
      });
    });
    this.ended = new Promise((resolve) => {
      const end = (error: Error): void => {
        this.#verdict ??= error;
        if (this.#verdict instanceof ParserKilled) this.#verdict.progress = this.#progress;
        this.#current?.reject(this.#verdict);
        resolve(this.#verdict);
      };
      this.#child.on("error", end);
      this.#child.on("close", (code, signal) => end(this.#explain(code, signal)));
    });
  }

  /** False once it has ended, or has grown so that its leftovers could count against the next file. */
  get isFit(): boolean {
    return !this.#verdict && this.#tasks < TASKS_BEFORE_RECYCLING && this.#residentBytes < this.#settings.memory / 2;
  }

  async run(task: Task): Promise<TaskResult> {
    let timer: NodeJS.Timeout | undefined;
    try {
      return await new Promise<TaskResult>((resolve, reject) => {
        this.#current = { resolve, reject };
        void this.#ready.then(() => {
          this.#tasks++;
          this.#stderr = "";
          this.#progress = undefined;
          const limit = Math.min(this.#settings.timeoutMs, LONGEST_TIMER_MS);
          timer = setTimeout(() => this.#timeOut(), limit);
          if ("badPages" in task.request) {
            this.#pageTimer = setTimeout(() => this.#timeOut(), limit * PAGE_SHARE_OF_TIME);
          }
          // A send fails only when the process has ended, which "close" reports.
          this.#child.send(task, () => undefined);
        });
      });
    } finally {
      clearTimeout(timer);
      clearTimeout(this.#pageTimer);
      this.#pageTimer = undefined;
      this.#current = undefined;
    }
  }

  async stop(verdict = new Error("The parser process was stopped.")): Promise<void> {
    this.#verdict ??= verdict;
    this.#child.kill("SIGKILL");
    await this.ended;
  }

  #timeOut(): void {
    const message = `Reading the file took over ${this.#settings.timeoutMs / 1000} s. If it is sound, raise LARDER_PARSE_TIMEOUT and retry.`;
    void this.stop(new ParserKilled("PARSER_TIMEOUT", message));
  }

  #explain(code: number | null, signal: string | null): Error {
    if (this.#tasks > 0 && this.#stderr.includes(OUT_OF_MEMORY)) {
      const message = `Reading the file took over ${formatSize(this.#settings.memory)} of memory. If it is sound, raise LARDER_PARSE_MEMORY and retry.`;
      return new ParserKilled("PARSER_OUT_OF_MEMORY", message);
    }
    if (this.#tasks > 0 && signal && CRASH_SIGNALS.includes(signal)) {
      return new ParserKilled(
        "UNREADABLE",
        `The file crashed its parser (${signal}). It may be damaged: try another copy.`,
      );
    }
    const lastWords = /^\w*Error.*$/m.exec(this.#stderr)?.[0] ?? "";
    return new Error(`The parser process ended (${signal ?? `status ${code}`}). ${lastWords}`.trim());
  }
}
