import type { Logger } from "../../base/log/logger.ts";
import { ParserProcess } from "./parser-process.ts";
import type { ParsingSettings, Task, TaskResult } from "./protocol.ts";

const TRIM_AFTER_MS = 10_000;
/** Starting a process costs more than waiting this long for a busy one. */
const GROW_AFTER_MS = 50;

interface Waiter {
  task: Task;
  resolve(outcome: TaskResult): void;
  reject(error: unknown): void;
}

/** A queue with its own parser processes: started when needed, and stopped when idle, down to `keepIdle`. */
export class Lane {
  readonly #settings: ParsingSettings;
  readonly #keepIdle: number;
  readonly #log: Logger;
  readonly #all = new Set<ParserProcess>();
  readonly #waiting: Waiter[] = [];
  /** The most recently used is last, and is taken first, so that the others can be trimmed. */
  #idle: ParserProcess[] = [];
  #trimTimer: NodeJS.Timeout | undefined;
  #growTimer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(settings: ParsingSettings, keepIdle: number, log: Logger) {
    this.#settings = settings;
    this.#keepIdle = keepIdle;
    this.#log = log;
  }

  run(task: Task): Promise<TaskResult> {
    return new Promise((resolve, reject) => {
      if (this.#isClosed) throw new Error("The parsers are closed.");
      this.#waiting.push({ task, resolve, reject });
      this.#dispatch();
    });
  }

  warm(): void {
    if (this.#all.size === 0 && !this.#isClosed) this.#start();
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#trimTimer);
    clearTimeout(this.#growTimer);
    for (const waiter of this.#waiting.splice(0)) waiter.reject(new Error("The parsers are closed."));
    await Promise.all([...this.#all].map((child) => child.stop()));
  }

  #start(): void {
    const child = new ParserProcess(this.#settings);
    this.#all.add(child);
    this.#idle.push(child);
    void child.ended.then((cause) => {
      this.#log.debug({ cause: cause.message }, "a parser process ended");
      this.#all.delete(child);
      this.#idle = this.#idle.filter((each) => each !== child);
      this.#dispatch();
    });
  }

  #dispatch(): void {
    if (this.#waiting.length > 0) this.warm();
    while (this.#waiting.length > 0 && this.#idle.length > 0) {
      const [child, waiter] = [this.#idle.pop(), this.#waiting.shift()];
      if (child && waiter) void this.#serve(child, waiter);
    }
    if (this.#waiting.length > 0 && this.#all.size < this.#settings.processes) {
      this.#growTimer ??= setTimeout(() => this.#grow(), GROW_AFTER_MS);
    }
  }

  #grow(): void {
    this.#growTimer = undefined;
    if (this.#waiting.length > 0) this.#start();
    this.#dispatch();
  }

  async #serve(child: ParserProcess, waiter: Waiter): Promise<void> {
    await child.run(waiter.task).then(waiter.resolve, waiter.reject);
    if (this.#isClosed) return;
    if (child.isFit) this.#idle.push(child);
    else void child.stop();
    this.#dispatch();
    this.#trimTimer = this.#trimTimer?.refresh() ?? setTimeout(() => this.#trim(), TRIM_AFTER_MS);
  }

  #trim(): void {
    for (const child of this.#idle.splice(0, Math.max(0, this.#idle.length - this.#keepIdle))) void child.stop();
  }
}
