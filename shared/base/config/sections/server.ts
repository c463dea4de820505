import { resolve } from "node:path";
import { integer, oneOf, optional, secret, setting, text, urlWith } from "../setting.ts";

const LEVELS = oneOf("trace", "debug", "info", "warn", "error", "silent");

export const serverSettings = {
  dataDir: setting("LARDER_DATA_DIR", (path) => resolve(path), ".larder", "The data folder."),
  host: setting("LARDER_HOST", text, "127.0.0.1", "The address that the API listens on."),
  port: setting("LARDER_PORT", integer(0, 65535), "4747", "The port that the API listens on; 0 picks a free one."),
  publicUrl: optional(
    "LARDER_PUBLIC_URL",
    urlWith("https", "http"),
    "The origin in links and cookies, behind a proxy.",
  ),
  adminToken: secret(optional("LARDER_ADMIN_TOKEN", text, "The admin token. Unset: generated in the data folder.")),
  secretKey: secret(
    optional("LARDER_SECRET_KEY", text, "Encrypts stored credentials. Unset: generated in the data folder."),
  ),
  url: optional("LARDER_URL", urlWith("http", "https"), "For clients: the server. Unset: found in the data folder."),
  token: secret(optional("LARDER_TOKEN", text, "For clients: the token. Unset: found in the data folder.")),
  rateLimit: setting("LARDER_RATE_LIMIT", integer(0), "30000", "Requests a minute for each token; 0 is no limit."),
  logLevel: optional("LARDER_LOG_LEVEL", LEVELS, "Unset: warn on a terminal, else info."),
};
