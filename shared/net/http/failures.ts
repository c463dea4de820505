import { formatSize } from "../../base/config/units.ts";
import { codeOf, LarderError, messageOf } from "../../base/errors/larder-error.ts";
import { GiveUp, Retry } from "../../base/errors/step-errors.ts";
import { hostOf } from "../../base/urls/host-patterns.ts";
import { MAX_HEADER_BYTES } from "./transport.ts";

const TIMEOUTS = new Map([
  ["UND_ERR_CONNECT_TIMEOUT", "did not accept a connection within LARDER_CONNECT_TIMEOUT"],
  ["ETIMEDOUT", "did not accept a connection in time"],
  ["UND_ERR_HEADERS_TIMEOUT", "did not answer within LARDER_HEADERS_TIMEOUT"],
  ["UND_ERR_BODY_TIMEOUT", "sent nothing more for LARDER_STALL_TIMEOUT"],
]);

const TLS_FAULTS: [codes: RegExp, explanation: string][] = [
  [/^CERT_(?:HAS_EXPIRED|NOT_YET_VALID)$/, "Its certificate is out of date, unless this machine's clock is wrong."],
  [/ALTNAME|^HOSTNAME_MISMATCH$/, "Its certificate is for another name. Check the address."],
  [/^ERR_(?:SSL|TLS)_|^EPROTO$/, "It offers no TLS that is still accepted. Check the port, or try http://."],
  [
    /CERT|^UNABLE_TO_|^INVALID_(?:CA|PURPOSE)$|^PATH_LENGTH/,
    "No trusted authority vouches for its certificate. For a private one, set NODE_EXTRA_CA_CERTS.",
  ],
];

/** Turns what a socket, undici or zlib threw into a cause for users, and decides whether trying again can help. */
export function transportFailure(error: unknown, url: URL, during: "request" | "body"): LarderError {
  if (error instanceof LarderError) return error;
  const host = hostOf(url);
  const code = codeOf(error) ?? "";
  const options = { cause: error, status: 502 };
  const timeout = TIMEOUTS.get(code);
  if (timeout) return new Retry("TIMEOUT", `${host} ${timeout}.`, options);
  if (code === "ENOTFOUND" || code === "EAI_AGAIN") {
    return new Retry("DNS_FAILED", `${host} does not resolve. Check its spelling and the network.`, options);
  }
  if (code === "UND_ERR_HEADERS_OVERFLOW") {
    return new GiveUp(
      "LIMIT_EXCEEDED",
      `${host} sent headers over the limit of ${formatSize(MAX_HEADER_BYTES)}.`,
      options,
    );
  }
  const tls = during === "request" ? TLS_FAULTS.find(([codes]) => codes.test(code))?.[1] : undefined;
  if (tls) return new GiveUp("TLS_FAILED", `${host} failed the TLS check (${code}). ${tls}`, options);
  if (during === "body") {
    return new Retry("TRUNCATED", `The body from ${host} was cut short or damaged: ${messageOf(error)}.`, options);
  }
  return new Retry("CONNECTION_FAILED", `The request to ${host} failed: ${messageOf(error)}.`, options);
}
