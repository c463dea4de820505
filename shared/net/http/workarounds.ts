import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { buildConnector, errors } from "undici";
import { codeOf } from "../../base/errors/larder-error.ts";
import { hostOf, portOf } from "../../base/urls/host-patterns.ts";
import { completeChain, presentedChain } from "./intermediates.ts";

/** How to talk to an origin that browsers can read and a strict client cannot. */
export interface Workaround {
  /** Its headers are malformed. */
  lenient?: boolean;
  /** The trusted roots, and the intermediate certificates that it does not send. */
  ca?: string[];
}

export type DownloadCertificate = (url: string) => Promise<Buffer>;

const MISSING_ISSUER = ["UNABLE_TO_VERIFY_LEAF_SIGNATURE", "UNABLE_TO_GET_ISSUER_CERT_LOCALLY"];

export function openSocket(url: URL, options: buildConnector.BuildOptions): Promise<Socket> {
  const target = { hostname: hostOf(url), host: url.host, protocol: url.protocol, port: portOf(url) };
  return new Promise((resolve, reject) => {
    buildConnector(options)(target, (error, socket) => (error ? reject(error) : resolve(socket)));
  });
}

/** What may get past a failed request, if anything. `connect` has the guard's look-up. */
export async function findWorkaround(
  url: URL,
  error: unknown,
  connect: buildConnector.BuildOptions,
  certificates: { extraRootsFile: string | undefined; download: DownloadCertificate },
): Promise<Workaround | undefined> {
  // undici reports a repeated Content-Length as the second of these, even where the lengths agree.
  if (error instanceof errors.HTTPParserError || error instanceof errors.ResponseContentLengthMismatchError)
    return { lenient: true };
  if (!MISSING_ISSUER.includes(codeOf(error) ?? "")) return undefined;
  // This connection is not verified, so nothing is sent over it.
  const socket = await openSocket(url, { ...connect, rejectUnauthorized: false }).catch(() => undefined);
  if (!socket) return undefined;
  const presented = presentedChain(socket as TLSSocket);
  socket.destroy();
  const ca = await completeChain(presented, certificates.extraRootsFile, certificates.download);
  return ca && { ca };
}
