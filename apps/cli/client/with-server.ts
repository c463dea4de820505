import { loadConfig } from "../settings.ts";
import type { Client } from "./client.ts";

export interface ServerOptions {
  /** False for a command that needs the API alone: a server started for it then fetches and interprets nothing. */
  workers?: boolean;
}

/** Runs `action` against LARDER_URL, else the server on the data folder, else one started for as long as it takes. */
export async function withServer<T>(action: (client: Client) => Promise<T>, options: ServerOptions = {}): Promise<T> {
  const { findServer } = await import("./find-server.ts");
  const { client, leave } = await findServer(await loadConfig(), options.workers ?? true);
  try {
    return await action(client);
  } finally {
    await leave();
  }
}
