import type pg from "pg";
import type { Config } from "../../base/config/config.ts";
import { LarderError } from "../../base/errors/larder-error.ts";
import { withClient } from "./connection.ts";

const ROUNDS = 3;

/** A pooler makes up the process id that it greets a client with, since it may give that client any server process. */
export async function isPooled(client: pg.Client): Promise<boolean> {
  return (client as pg.Client & { processID: number }).processID !== (await serverProcess(client));
}

/**
 * Larder listens for notifications and holds a session's lock while it migrates, and a pooler in transaction mode keeps
 * neither. In that mode a second client gets the server process that the first has just used, or the first another one.
 */
export async function assertSessionsLast(config: Config, client: pg.Client): Promise<void> {
  if (!(await isPooled(client))) return;
  const own = await serverProcess(client);
  const isShared = await withClient(config, async (other) => {
    for (let round = 0; round < ROUNDS; round++) {
      // A pooler in statement mode refuses even this.
      if (!(await other.query("begin").then(Boolean, () => false))) return true;
      const shared = (await serverProcess(other)) === own || (await serverProcess(client)) !== own;
      await other.query("rollback");
      if (shared) return true;
    }
    return false;
  });
  if (!isShared) return;
  const message =
    "DATABASE_URL leads to a pooler in transaction mode, which Larder cannot use. Nothing was changed. " +
    "Use your provider's direct or session-mode URL (often port 5432, not 6543, or the host without -pooler), or set pool_mode = session.";
  throw new LarderError("TRANSACTION_POOLER", message);
}

async function serverProcess(client: pg.Client): Promise<number> {
  return (await client.query("select pg_backend_pid() as pid")).rows[0].pid;
}
