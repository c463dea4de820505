import { join } from "node:path";
import { type Config, type Environment, parseConfig } from "../../../shared/base/config/config.ts";
import { FEWEST_CONNECTIONS } from "../../../shared/base/config/sections/services.ts";
import { LarderError } from "../../../shared/base/errors/larder-error.ts";
import { readAdminToken } from "../../../shared/platform/context/data-folder.ts";
import { type EmbeddedPostgres, startEmbeddedPostgres } from "../../../shared/platform/embedded/postgres.ts";
import { note } from "../output/print.ts";
import { Callers } from "./callers.ts";
import { Child } from "./child.ts";
import { type Claim, claim } from "./claim.ts";
import { assertCanListen } from "./port.ts";
import { type Shutdown, watchForShutdown } from "./shutdown.ts";
import { type Announcement, visit } from "./visit.ts";
import { workerGroups } from "./worker-groups.ts";

/** An on-demand server whose command was killed before it could call would otherwise run for ever. */
const FIRST_CALL_MS = 10_000;

/** Runs all of Larder on one data folder: Postgres unless DATABASE_URL is set, the API, and the workers. */
export class Supervisor {
  readonly config: Config;
  readonly shutdown: Shutdown;
  readonly #env: Environment;
  readonly #onDemand: boolean;
  readonly #callers: Callers;
  readonly #children: Child[] = [];
  #claim: Claim | undefined;
  #postgres: EmbeddedPostgres | undefined;
  #workers: Promise<unknown> | undefined;

  constructor(env: Environment, onDemand: boolean) {
    this.config = parseConfig(env);
    this.#env = { ...env, LARDER_DATA_DIR: this.config.server.dataDir };
    this.#onDemand = onDemand;
    this.shutdown = watchForShutdown(() => {
      for (const child of this.#children) child.kill();
    });
    this.#callers = new Callers(
      onDemand ? { onWorkersWanted: () => this.#startWorkersLater(), onLastLeft: this.shutdown.request } : {},
    );
  }

  /** Undefined if a shutdown was requested first. Call `stop` however this ends. */
  async start(): Promise<Announcement | undefined> {
    await this.#claimFolder();
    await assertCanListen(this.config);
    const token = await readAdminToken(this.config);
    const databaseUrl = this.config.services.databaseUrl ?? (await this.#startPostgres());
    this.#env.DATABASE_URL = databaseUrl;
    await this.#shareConnections();
    if (this.shutdown.signal.aborted) return undefined;

    const starting = Promise.all([this.#startApi(), this.#onDemand ? undefined : this.#startWorkers()]);
    const [url] = (await Promise.race([starting, this.shutdown.requested])) ?? [];
    if (url === undefined) return undefined;
    const announcement = { url, token, databaseUrl, pid: process.pid, onDemand: this.#onDemand };
    this.#callers.announce(announcement);
    if (this.#onDemand) setTimeout(() => this.#callers.count || this.shutdown.request(), FIRST_CALL_MS).unref();
    return announcement;
  }

  /** Drains the children, and only then stops the database that they need for it. */
  async stop(): Promise<void> {
    this.shutdown.request();
    this.#callers.withdraw();
    await Promise.all(this.#children.map((child) => child.stop()));
    await this.#postgres?.stop();
    await this.#claim?.release();
    this.#callers.hangUp();
  }

  async #claimFolder(): Promise<void> {
    const { dataDir } = this.config.server;
    while (!this.shutdown.signal.aborted) {
      this.#claim = await claim(dataDir, "up", this.#callers.accept);
      if (this.#claim) return;
      // No answer means that the holder was stopping, and the folder is now free.
      const holder = await visit(dataDir, "up");
      await holder?.leave();
      if (holder) throw alreadyRunning(holder, dataDir);
    }
    throw new LarderError("INTERRUPTED", "Stopped before the start.");
  }

  /** Divides the limit on connections among the children. */
  async #shareConnections(): Promise<void> {
    const { databaseUrl, databaseConnections } = this.config.services;
    const limit = databaseConnections ?? (databaseUrl === undefined ? undefined : await poolersLimit(this.config));
    if (limit === undefined) return;
    const children = 1 + workerGroups().length;
    if (limit < children * FEWEST_CONNECTIONS) {
      const message = `\`larder up\` needs LARDER_DATABASE_CONNECTIONS of ${children * FEWEST_CONNECTIONS} or more. For fewer, run \`larder serve\` and one \`larder worker\`, which take ${FEWEST_CONNECTIONS} each.`;
      throw new LarderError("BAD_SETTING", message);
    }
    this.#env.LARDER_DATABASE_CONNECTIONS = String(Math.floor(limit / children));
  }

  async #startPostgres(): Promise<string> {
    const folder = join(this.config.server.dataDir, "postgres");
    this.#postgres = await startEmbeddedPostgres({
      folder,
      programs: this.config.services.postgresBin,
      onTrouble: note,
    });
    return this.#postgres.url;
  }

  async #startApi(): Promise<string | undefined> {
    const url = await this.#startChild(["serve"]);
    // With LARDER_PORT=0, a restarted API must come back where its clients last saw it.
    if (url) this.#env.LARDER_PORT = new URL(url).port || "80";
    return url;
  }

  #startWorkers(): Promise<unknown> {
    this.#workers ??= Promise.all(workerGroups().map((names) => this.#startChild(["worker", ...names])));
    return this.#workers;
  }

  #startWorkersLater(): void {
    if (this.shutdown.signal.aborted) return;
    this.#startWorkers().catch((error: Error) => {
      note(error.message);
      this.shutdown.request();
    });
  }

  #startChild(args: string[]): Promise<string | undefined> {
    const child = new Child(args, this.#env, (message) => {
      if (!this.shutdown.signal.aborted) note(`larder: ${message}`);
      process.exitCode = 1;
      this.shutdown.request();
    });
    this.#children.push(child);
    return child.ready;
  }
}

/** A pooler makes clients beyond its pool wait without a word, and PgBouncer's pool is 20 unless it is changed. */
async function poolersLimit(config: Config): Promise<number | undefined> {
  const { withClient } = await import("../../../shared/platform/db/connection.ts");
  const { isPooled } = await import("../../../shared/platform/db/pooler.ts");
  return (await withClient(config, isPooled)) ? 20 : undefined;
}

function alreadyRunning({ url, pid, onDemand }: Announcement, dataDir: string): LarderError {
  const remedy = onDemand
    ? "Another larder command started it, and it stops when that ends. Try again then"
    : "Give it work with `larder add`, stop it first";
  return new LarderError(
    "ALREADY_RUNNING",
    `Larder is already running on ${dataDir} (pid ${pid}, ${url}). ${remedy}, or set LARDER_DATA_DIR to another folder.`,
  );
}
