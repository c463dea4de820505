// How Larder connects to Postgres. A provider's URL means what it means to psql.

import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import { type ConnectionOptions, checkServerIdentity } from "node:tls";
import pg from "pg";
import type { Config } from "../../base/config/config.ts";
import { codeOf, LarderError, messageOf } from "../../base/errors/larder-error.ts";

/** A new Postgres connection costs more than the heartbeats and polls of a whole idle minute, so pools keep one. */
export const KEEP_WARM = { min: 1, idleTimeoutMillis: 20_000 };

const SSL_MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"];
/** Spellings that only node-postgres knows. */
const OTHER_SSL_MODES: Record<string, string> = {
  "no-verify": "require",
  true: "verify-full",
  1: "verify-full",
  0: "disable",
  false: "disable",
};
const TLS_PARAMETERS = ["ssl", "sslmode", "sslrootcert", "sslcert", "sslkey", "sslpassword", "uselibpqcompat"];
const TLS_FAULT = /ssl|tls|certificate|self.signed|altnames|no encryption/i;

/** For the modes that leave it open, whether the server at each URL was found to take TLS. */
const negotiated = new Map<string, boolean>();

/** Call `connect` once in a process before making a pool, so that the choice of TLS has been made. */
export function connectionOptions(config: Config): Omit<pg.ClientConfig, "password"> {
  const [first] = attemptsFor(config);
  return first as pg.ClientConfig;
}

/** One connection. The modes `prefer` and `allow` try both with and without TLS, as libpq does. */
async function connect(config: Config): Promise<pg.Client> {
  const failures: unknown[] = [];
  for (const options of attemptsFor(config)) {
    const client = new pg.Client(options).on("error", () => {});
    try {
      await client.connect();
      negotiated.set(databaseUrlOf(config), Boolean(options.ssl));
      return client;
    } catch (error) {
      failures.push(error);
      if (codeOf(error) !== "28000" && !TLS_FAULT.test(messageOf(error))) break;
    }
  }
  // That the other way is closed too says less than why the open one refused.
  throw connectionFailure(failures.find((error) => !TLS_FAULT.test(messageOf(error))) ?? failures.at(-1));
}

export async function withClient<T>(config: Config, work: (client: pg.Client) => Promise<T>): Promise<T> {
  const client = await connect(config);
  try {
    return await work(client);
  } finally {
    await client.end();
  }
}

/** How one process shares out its connections. The notification listener takes one more. */
export function poolSizes({ services }: Config): { queries: number; queues: number } {
  const limit = (services.databaseConnections ?? Number.POSITIVE_INFINITY) - 1;
  // One of the queues' connections is kept for listening.
  const queues = services.redisUrl === undefined ? Math.min(4, Math.max(2, Math.floor(limit / 3))) : 0;
  return { queries: Math.min(services.databasePool, limit - queues), queues };
}

/** Names the cause of a failure to connect, and its remedy. */
export function connectionFailure(cause: unknown): LarderError {
  const message = `Postgres is not available (${messageOf(cause)}). ${remedyFor(cause)}`;
  return new LarderError("DATABASE_UNAVAILABLE", message, { status: 503, retryAfterMs: 2000, cause });
}

function remedyFor(cause: unknown): string {
  const said = `${codeOf(cause)} ${messageOf(cause)}`;
  if (/^53300|max_client_conn|max clients|query_wait_timeout/i.test(said)) {
    return "It allows no more connections. Set LARDER_DATABASE_CONNECTIONS to the number that Larder may use.";
  }
  if (/timeout exceeded when trying to connect/.test(said)) {
    return "No connection came free in time. If Postgres is running, raise LARDER_DATABASE_CONNECTIONS or LARDER_DATABASE_POOL.";
  }
  if (/^28P01|password|SASL/i.test(said)) return "Check the user and password in DATABASE_URL.";
  if (/^3D000|no such database/.test(said)) return "Create that database, or correct its name in DATABASE_URL.";
  if (/does not support SSL/.test(said))
    return "The server offers no TLS. Turn it on there, or set sslmode=prefer in DATABASE_URL.";
  if (/no encryption|SSL required/i.test(said))
    return "The server demands TLS. Set sslmode=require or verify-full in DATABASE_URL.";
  if (TLS_FAULT.test(said)) {
    return "TLS failed. Give your provider's CA file as sslrootcert in DATABASE_URL, and use the host name that its certificate has.";
  }
  if (/startup parameter/.test(said)) return "The pooler refuses that parameter. Take it out of DATABASE_URL.";
  if (/^28000/.test(said)) return "Check the user in DATABASE_URL, and the server's pg_hba.conf.";
  return "Check DATABASE_URL, and that it is running and can write, then try again.";
}

function databaseUrlOf({ services }: Config): string {
  if (services.databaseUrl !== undefined) return services.databaseUrl;
  throw new LarderError("NO_DATABASE", "No database is running. Start `larder up`, or set DATABASE_URL.");
}

/** The ways to connect, in the order to try them. */
function attemptsFor(config: Config): pg.ClientConfig[] {
  const url = databaseUrlOf(config);
  const [, address = "", query = ""] = /^([^?]*)\??(.*)$/s.exec(url) ?? [];
  // To libpq a plus sign is no space.
  const parameters = new URLSearchParams(query.replaceAll("+", "%2B"));
  const tls = Object.fromEntries(TLS_PARAMETERS.map((name) => [name, parameters.get(name) || undefined]));
  for (const name of TLS_PARAMETERS) parameters.delete(name);
  const common = {
    // The driver would let the URL's TLS parameters replace those below, with its own meanings.
    connectionString: parameters.size > 0 ? `${address}?${parameters}` : address,
    application_name: "larder",
    connectionTimeoutMillis: 30_000,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
    enableChannelBinding: parameters.get("channel_binding") === "require",
  };
  const { host } = new pg.Client({ ...common, ssl: false });
  const mode = sslModeOf(
    tls.sslmode ?? tls.ssl ?? config.services.sslMode ?? (tls.sslrootcert === "system" ? "verify-full" : "prefer"),
  );
  if (mode === "disable" || host.startsWith("/")) return [{ ...common, ssl: false }];
  const secure = { ...common, ssl: tlsOptions(mode, host, tls) };
  if (mode !== "prefer" && mode !== "allow") return [secure];
  const both = [secure, { ...common, ssl: false }];
  return (negotiated.get(url) ?? mode === "prefer") ? both : both.reverse();
}

function sslModeOf(given: string): string {
  const mode = OTHER_SSL_MODES[given] ?? given;
  if (SSL_MODES.includes(mode)) return mode;
  throw new LarderError("BAD_SETTING", `DATABASE_URL has sslmode=${given}. Use one of ${SSL_MODES.join(", ")}.`);
}

function tlsOptions(mode: string, host: string, given: Record<string, string | undefined>): ConnectionOptions {
  const { sslrootcert, sslpassword } = given;
  if (sslrootcert === "system" ? mode !== "verify-full" : mode === "verify-ca" && sslrootcert === undefined) {
    const message = `With the system's authorities, sslmode=${mode} would accept any site's certificate. Use verify-full, or give a CA file as sslrootcert.`;
    throw new LarderError("BAD_SETTING", message);
  }
  const file = (name: string): Buffer | undefined => {
    try {
      return given[name] === undefined ? undefined : readFileSync(given[name]);
    } catch (error) {
      throw new LarderError(
        "BAD_SETTING",
        `The ${name} file of DATABASE_URL cannot be read (${messageOf(error)}). Correct its path.`,
      );
    }
  };
  return {
    ca: sslrootcert === "system" ? undefined : file("sslrootcert"),
    cert: file("sslcert"),
    key: file("sslkey"),
    passphrase: sslpassword,
    // With a CA file, `require` checks the chain too.
    rejectUnauthorized: mode.startsWith("verify") || sslrootcert !== undefined,
    // For an address the driver sends no server name, and Node would then check the certificate against "localhost".
    checkServerIdentity: (name, certificate) =>
      mode === "verify-full" ? checkServerIdentity(isIP(host) ? host : name, certificate) : undefined,
  };
}
