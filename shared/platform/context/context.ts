import type { Config } from "../../base/config/config.ts";
import type { LarderError } from "../../base/errors/larder-error.ts";
import type { Logger } from "../../base/log/logger.ts";
import type { BlobStore } from "../blobs/store.ts";
import type { Database } from "../db/database.ts";
import type { Spool } from "../spool/spool.ts";
import type { Presence } from "./presence.ts";

/** What one process has open. Entry points make it and pass it down. */
export interface Context {
  readonly config: Config;
  readonly log: Logger;
  readonly db: Database;
  readonly store: BlobStore;
  readonly spool: Spool;
  readonly presence: Presence;
  readonly installationId: string;
  /** Resolves if a newer Larder migrates the database, after which this process must stop. */
  readonly outdated: Promise<LarderError>;
  /** Runs when the context closes, the latest first. */
  onClose(close: () => unknown): void;
  close(): Promise<void>;
}

/** As much of a context as the queues need. */
export type QueueContext = Pick<Context, "config" | "log" | "installationId" | "onClose">;

/** Makes something at most once for a context, when it is first needed. */
export function perContext<T, Of extends QueueContext = Context>(create: (context: Of) => T): (context: Of) => T {
  const made = new WeakMap<Of, T>();
  return (context) => {
    if (!made.has(context)) made.set(context, create(context));
    return made.get(context) as T;
  };
}
