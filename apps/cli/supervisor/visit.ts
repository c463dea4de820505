import { createInterface } from "node:readline";
import { callHolder, type Role } from "./claim.ts";

/** What a running Larder tells a caller on its private socket, once it is ready. */
export interface Announcement {
  url: string;
  pid: number;
  token: string;
  databaseUrl: string;
  onDemand: boolean;
}

/** The one thing a caller may ask: an on-demand server starts its workers only for a command that needs them. */
export const WORKERS_WANTED = "workers";

export interface Visit extends Announcement {
  wantWorkers(): void;
  /** If this was the last caller of an on-demand server, resolves once that has stopped. */
  leave(): Promise<void>;
}

/** Calls the Larder on a data folder, waiting for one that is starting or stopping. Undefined if there is none. */
export async function visit(dataDir: string, role: Role): Promise<Visit | undefined> {
  for (;;) {
    const socket = await callHolder(dataDir, role);
    if (socket === undefined) return undefined;
    const closed = new Promise<undefined>((resolve) => socket.once("close", () => resolve(undefined)));
    const lines = createInterface({ input: socket }).on("error", () => socket.destroy());
    const line = await Promise.race([new Promise<string>((resolve) => lines.once("line", resolve)), closed]);
    if (line === undefined) continue;
    return {
      ...(JSON.parse(line) as Announcement),
      wantWorkers: () => void socket.write(`${WORKERS_WANTED}\n`),
      async leave(): Promise<void> {
        socket.end();
        await closed;
      },
    };
  }
}
