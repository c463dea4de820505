export interface SentinelAddress {
  sentinels: { host: string; port: number }[];
  /** The name that the Sentinels know the master by. */
  name: string;
  db: number;
  username?: string;
  password?: string;
  sentinelPassword?: string;
  tls: boolean;
}

/** `redis+sentinel://[user:password@]host:port,host:port/name[/db][?sentinel_password=…]`, or `rediss+sentinel:` for TLS. */
export function parseSentinelUrl(text: string): SentinelAddress {
  const [, scheme = "", login = "", hosts = "", rest = ""] =
    /^([\w+]+):\/\/(?:([^/]*)@)?([^/]+)(\/.+)$/.exec(text) ?? [];
  const url = URL.parse(`redis://${login}@sentinels${rest}`);
  const [, name, db = "0"] = url?.pathname.split("/") ?? [];
  const addresses = hosts.split(",").flatMap((host) => URL.parse(`redis://${host}`) ?? []);
  if (!url || !name || !/^\d*$/.test(db) || addresses.length !== hosts.split(",").length) {
    throw new Error("expected redis+sentinel://HOST:PORT,HOST:PORT/MASTER_NAME");
  }
  return {
    sentinels: addresses.map(({ hostname, port }) => ({
      host: hostname.replace(/^\[|\]$/g, ""),
      port: Number(port || 26379),
    })),
    name: decodeURIComponent(name),
    db: Number(db),
    username: decodeURIComponent(url.username) || undefined,
    password: decodeURIComponent(url.password) || undefined,
    sentinelPassword: url.searchParams.get("sentinel_password") ?? undefined,
    tls: scheme.toLowerCase().startsWith("rediss"),
  };
}
