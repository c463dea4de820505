import { EventEmitter } from "node:events";
import { sql } from "drizzle-orm";
import pg from "pg";
import { type Context, perContext } from "../context/context.ts";
import { connectionOptions } from "./connection.ts";
import { list } from "./sql.ts";
import type { Tx } from "./transaction.ts";

const CHANNEL = "larder";
const RECONNECT_MS = 1000;

/** Wakes the topic's listeners in every process, once the transaction commits. */
export async function notify(tx: Tx, topics: string[]): Promise<void> {
  if (topics.length === 0) return;
  await tx.execute(sql`select pg_notify(${CHANNEL}, topic) from unnest(${list(new Set(topics))}::text[]) topic`);
}

/** A hint to look again. It also fires after each reconnection, as hints may have been missed. Returns the way to stop. */
export function onNotified(context: Context, topic: string, listener: () => void): () => void {
  const topics = topicsOf(context);
  topics.on(topic, listener);
  return () => topics.off(topic, listener);
}

const topicsOf = perContext((context): EventEmitter => {
  const topics = new EventEmitter().setMaxListeners(0);
  let client: pg.Client | undefined;
  let timer: NodeJS.Timeout | undefined;

  async function connect(): Promise<void> {
    const own = new pg.Client(connectionOptions(context.config));
    client = own;
    const lost = (error: unknown): void => {
      if (client !== own) return;
      client = undefined;
      context.log.debug({ err: error }, "lost the notification connection");
      own.end().catch(() => {});
      timer = setTimeout(connect, RECONNECT_MS);
    };
    own.on("error", lost).on("notification", ({ payload }) => topics.emit(payload ?? ""));
    try {
      await own.connect();
      await own.query(`listen ${CHANNEL}`);
      for (const topic of topics.eventNames()) topics.emit(topic);
    } catch (error) {
      lost(error);
    }
  }

  let connecting = connect();
  context.onClose(async () => {
    await connecting;
    clearTimeout(timer);
    const last = client;
    client = undefined;
    connecting = last?.end() ?? connecting;
    await connecting;
  });
  return topics;
});
