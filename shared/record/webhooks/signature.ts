import { createHmac, randomBytes } from "node:crypto";

// As at https://www.standardwebhooks.com, so that its libraries verify what Larder sends.

const PREFIX = "whsec_";

/** 24 to 64 bytes in base64. */
export const SECRET_FORMAT =
  /^whsec_(?:[A-Za-z0-9+/]{4}){7,21}(?:[A-Za-z0-9+/]{4}|[A-Za-z0-9+/]{3}=|[A-Za-z0-9+/]{2}==)$/;

export function newSecret(): string {
  return PREFIX + randomBytes(32).toString("base64");
}

export function signedHeaders(secret: string, id: string, body: string): Record<string, string> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const key = Buffer.from(secret.slice(PREFIX.length), "base64");
  const signature = createHmac("sha256", key).update(`${id}.${timestamp}.${body}`).digest("base64");
  return { "webhook-id": id, "webhook-timestamp": timestamp, "webhook-signature": `v1,${signature}` };
}
