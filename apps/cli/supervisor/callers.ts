import type { Socket } from "node:net";
import { createInterface } from "node:readline";
import { type Announcement, WORKERS_WANTED } from "./visit.ts";

export interface CallerEvents {
  onWorkersWanted?(): void;
  /** Given by an on-demand server. The last caller is then kept on the line until `hangUp`. */
  onLastLeft?(): void;
}

/** The commands that are connected to this process's private socket: the other end of `visit`. */
export class Callers {
  readonly #events: CallerEvents;
  readonly #open = new Set<Socket>();
  readonly #present = new Set<Socket>();
  #announcement: Announcement | undefined;

  constructor(events: CallerEvents = {}) {
    this.#events = events;
  }

  get count(): number {
    return this.#present.size;
  }

  readonly accept = (socket: Socket): void => {
    this.#open.add(socket);
    this.#present.add(socket);
    createInterface({ input: socket })
      .on("line", (line) => line === WORKERS_WANTED && this.#events.onWorkersWanted?.())
      .on("error", () => socket.destroy());
    socket.on("error", () => socket.destroy());
    socket.on("end", () => this.#left(socket));
    socket.on("close", () => {
      this.#open.delete(socket);
      this.#left(socket);
    });
    this.#sendState(socket);
  };

  announce(announcement: Announcement): void {
    this.#announcement = announcement;
    for (const socket of this.#present) this.#sendState(socket);
  }

  /** New callers wait from now on, and look again after `hangUp`. */
  withdraw(): void {
    this.#announcement = undefined;
  }

  hangUp(): void {
    for (const socket of this.#open) socket.destroy();
  }

  #sendState(socket: Socket): void {
    if (this.#announcement) socket.write(`${JSON.stringify(this.#announcement)}\n`);
  }

  #left(socket: Socket): void {
    if (!this.#present.delete(socket)) return;
    if (this.#present.size > 0 || !this.#announcement || !this.#events.onLastLeft) return void socket.end();
    this.withdraw();
    this.#events.onLastLeft();
  }
}
