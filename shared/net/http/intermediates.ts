import { X509Certificate } from "node:crypto";
import { readFile } from "node:fs/promises";
import { type DetailedPeerCertificate, rootCertificates, type TLSSocket } from "node:tls";

const MAX_DOWNLOADS = 4;
const PEM = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

/** What a server presented, its own certificate first. Nothing about them has been verified. */
export function presentedChain(socket: TLSSocket): X509Certificate[] {
  const seen = new Set<DetailedPeerCertificate>();
  for (let each = socket.getPeerCertificate(true); each?.raw && !seen.has(each); each = each.issuerCertificate)
    seen.add(each);
  return [...seen].map(({ raw }) => new X509Certificate(raw));
}

/**
 * Downloads the issuers that a chain lacks, from the addresses in its certificates. Gives the trusted roots together
 * with them, for a new handshake to verify the server against; undefined if they lead to no trusted root.
 * Invariant: each certificate that is added was signed by a trusted root or by another that is added.
 */
export async function completeChain(
  presented: X509Certificate[],
  extraRootsFile: string | undefined,
  download: (url: string) => Promise<Buffer>,
): Promise<string[] | undefined> {
  const extra = extraRootsFile ? await readFile(extraRootsFile, "latin1").catch(() => "") : "";
  const trusted = [...rootCertificates, ...(extra.match(PEM) ?? [])];
  const roots = trusted.flatMap(parse);
  const added: string[] = [];
  let last = presented.at(-1);
  for (let downloads = 0; last; ) {
    const subject: X509Certificate = last;
    if (roots.some((root) => hasIssued(root, subject))) return added.length > 0 ? [...trusted, ...added] : undefined;
    last = undefined;
    for (const [, url = ""] of (subject.infoAccess ?? "").matchAll(/^CA Issuers - URI:(https?:\S+)$/gm)) {
      if (++downloads > MAX_DOWNLOADS) return undefined;
      last = (await download(url).then(certificatesIn, () => [])).find((each) => hasIssued(each, subject));
      if (last) break;
    }
    if (last) added.push(last.toString());
  }
  return undefined;
}

function hasIssued(issuer: X509Certificate, subject: X509Certificate): boolean {
  return issuer.ca && subject.checkIssued(issuer) && subject.verify(issuer.publicKey);
}

/** PEM, DER, or a PKCS #7 bundle, in which each certificate is a DER sequence that begins with another. */
function certificatesIn(bytes: Buffer): X509Certificate[] {
  const text = bytes.toString("latin1");
  const starts = [...text.matchAll(/(?=0\x82..0[\x81\x82])/gs)].slice(0, 50);
  return (text.match(PEM) ?? starts.map(({ index }) => bytes.subarray(index))).flatMap(parse);
}

function parse(written: string | Buffer): X509Certificate[] {
  try {
    return [new X509Certificate(written)];
  } catch {
    return [];
  }
}
