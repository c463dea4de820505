import type { Context } from "../../platform/context/context.ts";
import { onNotified } from "../../platform/db/listener.ts";

export interface Loaded<T> {
  value: T;
  goodForMs: number;
}

interface Entry<T> {
  loading: Promise<T>;
  value?: T;
  until: number;
}

const MAX_ENTRIES = 1000;
/** In case a notification was missed. */
const LONGEST_MS = 60_000;

/** A process's short memory of rows that every request needs. A notification on its topic empties it. */
export class Memo<T> {
  readonly #entries = new Map<string, Entry<T>>();
  readonly #load: (key: string) => Promise<Loaded<T>>;

  constructor(context: Context, topic: string, load: (key: string) => Promise<Loaded<T>>) {
    this.#load = load;
    onNotified(context, topic, () => this.#entries.clear());
  }

  /** The value, if it can be had without waiting. */
  known(key: string): T | undefined {
    return this.#fresh(key)?.value;
  }

  /** Callers that ask together share one load. A failure is not remembered. */
  get(key: string): Promise<T> {
    const fresh = this.#fresh(key);
    if (fresh) return fresh.loading;
    const loading = this.#load(key).then(
      ({ value, goodForMs }) => {
        Object.assign(entry, { value, until: performance.now() + Math.min(goodForMs, LONGEST_MS) });
        return value;
      },
      (error) => {
        entry.until = 0;
        throw error;
      },
    );
    const entry: Entry<T> = { loading, until: Number.POSITIVE_INFINITY };
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    const [oldest] = this.#entries.keys();
    if (this.#entries.size > MAX_ENTRIES && oldest !== undefined) this.#entries.delete(oldest);
    return loading;
  }

  #fresh(key: string): Entry<T> | undefined {
    const entry = this.#entries.get(key);
    return entry && entry.until > performance.now() ? entry : undefined;
  }
}
