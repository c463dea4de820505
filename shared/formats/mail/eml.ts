import { isUtf8 } from "node:buffer";
import PostalMime, { type Address, type Attachment } from "postal-mime";
import { essenceOf, extensionOf } from "../../base/mime/types.ts";
import { decodeText } from "../../base/text/decode.ts";
import type { InnerFile } from "../document.ts";
import { renderMarkup, renderPlain } from "../office/markup.ts";
import { typedDate } from "../prose/properties.ts";
import { ENCRYPTED_BODY, type Message, person } from "./message.ts";

const SIGNATURE = /^application\/(?:x-)?(?:pkcs7|pgp)-signature$/;
const CIPHER = /^application\/(?:(?:x-)?pkcs7-mime|pgp-encrypted)$/;

export async function parseEml(bytes: Buffer): Promise<Message> {
  const mail = await PostalMime.parse(asSent(bytes), { forceRfc822Attachments: true });
  const shown = renderMarkup(mail.html ?? "");
  const isEncrypted =
    mail.attachments.some(({ mimeType }) => CIPHER.test(mimeType)) ||
    /^-----BEGIN PGP MESSAGE-----/m.test(mail.text ?? "");
  return {
    subject: mail.subject,
    from: people(mail.from ? [mail.from] : [])[0],
    to: people(mail.to),
    cc: people(mail.cc),
    date: typedDate(mail.date),
    id: mail.messageId,
    // The plain form is often no more than a note to view the other.
    body: shown.text ? shown : renderPlain(mail.text ?? ""),
    files: mail.attachments.filter(({ mimeType }) => !SIGNATURE.test(mimeType)).map(fileOf),
    skipped: [
      ...(isEncrypted ? [ENCRYPTED_BODY] : []),
      ...(isCutShort(bytes) ? ["The mail ends before its last part does."] : []),
    ],
  };
}

/** Undoes what an editor does to a mail, and decodes one whose bytes above ASCII have no declared charset. */
export function asSent(bytes: Buffer): Buffer {
  const isWide = bytes.subarray(0, 4).includes(0);
  const isUndeclared = !isUtf8(bytes) && !/charset\s*=|encoding:\s*binary/i.test(bytes.toString("latin1"));
  const own = isWide || isUndeclared ? Buffer.from(decodeText(bytes, { kind: "text" }).text) : bytes;
  const start = /^(?:\xef\xbb\xbf|\s)*/.exec(own.toString("latin1", 0, 1000))?.[0].length;
  const rest = own.subarray(start);
  return rest.includes("\n") ? rest : Buffer.from(rest.toString("latin1").replaceAll("\r", "\n"), "latin1");
}

/** The line that separates the parts of a multipart message. */
export function boundaryOf(bytes: Buffer): string | undefined {
  const [header = ""] = bytes.toString("latin1", 0, 200_000).split(/\r?\n\r?\n/, 1);
  const found = /^content-type:\s*multipart\/(?:.|\r?\n[ \t])*?boundary\s*=\s*(?:"([^"]+)"|([^\s;]+))/im.exec(header);
  return found ? `--${found[1] ?? found[2]}` : undefined;
}

export function isCutShort(bytes: Buffer): boolean {
  const sent = asSent(bytes);
  const boundary = boundaryOf(sent);
  return boundary !== undefined && !sent.includes(`${boundary}--`, 0, "latin1");
}

function people(addresses: Address[] = []): string[] {
  return addresses.flatMap((each) => each.group ?? each).flatMap(({ name, address }) => person(name, address) || []);
}

function fileOf({ filename, mimeType, content }: Attachment, index: number): InnerFile {
  const bytes = typeof content === "string" ? Buffer.from(content) : new Uint8Array(content);
  const extension = essenceOf(mimeType) === "text/calendar" ? "ics" : extensionOf(mimeType);
  return { filename: filename || `attachment-${index + 1}.${extension}`, bytes, declaredType: mimeType };
}
