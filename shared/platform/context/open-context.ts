import type { Config } from "../../base/config/config.ts";
import { codeOf, type LarderError } from "../../base/errors/larder-error.ts";
import { createLogger } from "../../base/log/logger.ts";
import { openBlobStore } from "../blobs/open-store.ts";
import { Database } from "../db/database.ts";
import { isBehind } from "../db/ledger.ts";
import { assertCurrentSchema } from "../db/migrate.ts";
import { installation } from "../db/schema/tenants.ts";
import { one } from "../db/sql.ts";
import { Spool } from "../spool/spool.ts";
import type { Context } from "./context.ts";
import { Presence } from "./presence.ts";
import { repeat } from "./repeat.ts";

/** Opens what every Larder process needs. The database must be migrated; the store and Redis may be down. */
export async function openContext(config: Config, name: string): Promise<Context> {
  const log = createLogger(config, name);
  await assertCurrentSchema(config);
  const spool = await Spool.open(config.server.dataDir);
  const db = new Database(config, log);
  const { id: installationId } = await db.system((tx) => one(tx.select().from(installation)));
  const store = openBlobStore(config);
  const presence = new Presence(db, name, spool.id, config.services.leaseMs);
  await presence.announce();

  let onOutdated = (_error: LarderError): void => {};
  const outdated = new Promise<LarderError>((resolve) => {
    onOutdated = resolve;
  });
  async function heartbeat(): Promise<void> {
    await db
      .system((tx) => isBehind(tx.client))
      .catch((error) => codeOf(error) === "SCHEMA_TOO_NEW" && onOutdated(error));
    await presence.announce();
  }

  const closers: (() => unknown)[] = [
    () => db.close(),
    () => store.close(),
    () => presence.leave(),
    repeat(log, "report this process as alive", config.services.leaseMs / 2, heartbeat),
  ];
  return {
    config,
    log,
    db,
    store,
    spool,
    presence,
    installationId,
    outdated,
    onClose: (close) => void closers.push(close),
    async close() {
      for (let close = closers.pop(); close; close = closers.pop()) {
        try {
          await close();
        } catch (error) {
          log.warn({ err: error }, "could not close cleanly");
        }
      }
    },
  };
}
