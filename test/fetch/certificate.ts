import { createPrivateKey, generateKeyPairSync, randomUUID, sign, X509Certificate } from "node:crypto";

const DAY_MS = 86_400_000;

/** One DER element. */
function element(tag: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  const size = body.length;
  const length = size < 128 ? [size] : size < 256 ? [0x81, size] : [0x82, size >> 8, size & 0xff];
  return Buffer.concat([Buffer.of(tag, ...length), body]);
}

const sequence = (...parts: Buffer[]) => element(0x30, ...parts);
const objectId = (hex: string) => element(0x06, Buffer.from(hex, "hex"));
const integer = (value: number) => element(0x02, Buffer.of(value));
const inDays = (days: number) =>
  element(0x17, Buffer.from(new Date(Date.now() + days * DAY_MS).toISOString().replace(/^\d\d|[-T:]|\.\d+/g, "")));

const ECDSA_WITH_SHA256 = sequence(objectId("2a8648ce3d040302"));
const COMMON_NAME = objectId("550403");
const ALTERNATIVE_NAME = objectId("551d11");
const BASIC_CONSTRAINTS = objectId("551d13");
const AUTHORITY_ACCESS = objectId("2b06010505070101");
const CA_ISSUERS = objectId("2b06010505073002");

const nameOf = (text: string) => sequence(element(0x31, sequence(COMMON_NAME, element(0x0c, Buffer.from(text)))));

interface Certificate {
  cert: string;
  key: string;
}

/**
 * A certificate for 127.0.0.1 and its key, made afresh so that no key is kept in the project. It is self-signed unless
 * it has an `issuer`, whose certificate it says can be had at `issuerUrl`.
 */
export function makeCertificate({
  daysLeft = 1,
  isAuthority = false,
  issuer,
  issuerUrl,
}: {
  daysLeft?: number;
  isAuthority?: boolean;
  issuer?: Certificate;
  issuerUrl?: string;
} = {}): Certificate {
  const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const name = nameOf(randomUUID());
  const access = issuerUrl && sequence(sequence(CA_ISSUERS, element(0x86, Buffer.from(issuerUrl))));
  const extensions = [
    ...(isAuthority ? [sequence(BASIC_CONSTRAINTS, element(0x04, sequence(element(0x01, Buffer.of(0xff)))))] : []),
    ...(access ? [sequence(AUTHORITY_ACCESS, element(0x04, access))] : []),
  ];
  const address = sequence(ALTERNATIVE_NAME, element(0x04, sequence(element(0x87, Buffer.of(127, 0, 0, 1)))));
  const signed = sequence(
    element(0xa0, integer(2)),
    integer(1),
    ECDSA_WITH_SHA256,
    issuer ? nameOf(new X509Certificate(issuer.cert).subject.slice("CN=".length)) : name,
    sequence(inDays(-2), inDays(daysLeft)),
    name,
    publicKey.export({ type: "spki", format: "der" }),
    element(0xa3, sequence(address, ...extensions)),
  );
  const signature = element(
    0x03,
    Buffer.of(0),
    sign("sha256", signed, issuer ? createPrivateKey(issuer.key) : privateKey),
  );
  return {
    cert: new X509Certificate(sequence(signed, ECDSA_WITH_SHA256, signature)).toString(),
    key: String(privateKey.export({ type: "pkcs8", format: "pem" })),
  };
}
